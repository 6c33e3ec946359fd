//! Choices that users give by name.

/// A choice with one name for each value, the same in flags, config files, Python and messages.
pub(crate) trait Named: Copy + PartialEq + 'static {
    const NAMES: &[(&str, Self)];

    fn name(self) -> &'static str {
        let named = Self::NAMES.iter().find(|(_, value)| *value == self);
        named.expect("every value has a name").0
    }

    #[cfg(feature = "cli")]
    fn from_name(wanted: &str) -> Option<Self> {
        let named = Self::NAMES.iter().find(|(name, _)| *name == wanted);
        named.map(|&(_, value)| value)
    }
}
