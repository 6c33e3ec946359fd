//! Finds the text of an HTML page that is compared.
//!
//! `visible` takes all that a reader sees. For the main content, these follow each other:
//!
//! 1. `outline` cuts the page into *blocks* of text, and notes what `markup` says of each element.
//! 2. `roles` finds the *headline*, and tells *prose* from *links* and the site's *furniture*.
//! 3. `choice` finds the *core*, the stretch that has the content, and chooses the blocks.
//!
//! Stored sketches depend on all of it, so a change needs a new version of the text rules. It uses
//! whole numbers only, so that every machine gets the same text.

mod choice;
mod events;
mod markup;
mod outline;
mod roles;
#[cfg(test)]
mod tests;
mod visible;

use crate::named::Named;

/// Which text of an HTML page is compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extract {
    /// Its own content, without the menus, sidebars and comments around that. Where that is not
    /// clear, more of the page is used.
    #[default]
    Main,
    /// All that a reader sees.
    Visible,
}

impl Named for Extract {
    const NAMES: &[(&str, Self)] = &[("main", Self::Main), ("visible", Self::Visible)];
}

impl Extract {
    /// The text by which a page is compared. It is empty if the page has none but its title.
    pub fn text(self, html: &str) -> String {
        let mut text = Vec::new();
        self.append_text(html.as_bytes(), &mut text);
        String::from_utf8_lossy(&text).into_owned()
    }

    pub(crate) fn append_text(self, html: &[u8], text: &mut Vec<u8>) {
        match self {
            Self::Main => choice::main_text(html, text),
            Self::Visible => visible::visible_text(html, text),
        }
    }
}
