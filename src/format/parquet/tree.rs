//! A schema as plain lists, maps and structs, whichever of Parquet's older forms it uses for them.

use std::ops::Range;

use parquet::basic::{ConvertedType, Repetition};
use parquet::schema::types::{Type, TypePtr};

use super::scalars::meaning_of;
use crate::format::scalars::Meaning;

#[derive(Debug, PartialEq)]
pub(super) struct Field {
    /// Empty for the parts of a list or a map, which writers name as they like.
    pub name: String,
    /// It is null in a cell whose definition is lower.
    pub definition: i16,
    /// The columns under it. There is at least one.
    pub columns: Range<usize>,
    pub shape: Shape,
}

#[derive(Debug, PartialEq)]
pub(super) enum Shape {
    Leaf(Meaning),
    Struct(Vec<Field>),
    List {
        items: Levels,
        item: Box<Field>,
    },
    Map {
        items: Levels,
        key: Box<Field>,
        value: Box<Field>,
    },
}

/// For a list or a map: the least definition of a cell that is in an item, and the repetition of
/// one that starts a further item.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Levels {
    pub definition: i16,
    pub repetition: i16,
}

impl Levels {
    fn inside(self, node: &Type) -> Self {
        let repetition = repetition_of(node);
        Self {
            definition: self.definition + i16::from(repetition != Repetition::REQUIRED),
            repetition: self.repetition + i16::from(repetition == Repetition::REPEATED),
        }
    }
}

pub(super) fn top_fields(root: &Type) -> Vec<Field> {
    Builder { next_column: 0 }.members(root.get_fields(), Levels::default())
}

/// Each method gives `None` for a field that has no column under it, and so holds nothing.
struct Builder {
    next_column: usize,
}

impl Builder {
    fn members(&mut self, nodes: &[TypePtr], above: Levels) -> Vec<Field> {
        let named = |node: &TypePtr| {
            let name = node.name().into();
            Some(Field {
                name,
                ..self.field(node, above)?
            })
        };
        nodes.iter().filter_map(named).collect()
    }

    fn field(&mut self, node: &Type, above: Levels) -> Option<Field> {
        let levels = above.inside(node);
        let content = self.content(node, levels)?;
        if repetition_of(node) != Repetition::REPEATED {
            return Some(content);
        }
        // A field that simply repeats is a list that cannot be null.
        Some(Field {
            name: String::new(),
            definition: above.definition,
            columns: content.columns.clone(),
            shape: Shape::List {
                items: levels,
                item: content.into(),
            },
        })
    }

    /// One occurrence of `node`, which is at these levels.
    fn content(&mut self, node: &Type, levels: Levels) -> Option<Field> {
        let first_column = self.next_column;
        let shape = if node.is_primitive() {
            self.next_column += 1;
            Shape::Leaf(meaning_of(node))
        } else if let Some(repeated) = repeated_part(node) {
            self.collection(node, repeated, levels.inside(repeated))?
        } else {
            Shape::Struct(self.members(node.get_fields(), levels))
        };
        let columns = first_column..self.next_column;
        (!columns.is_empty()).then(|| Field {
            name: String::new(),
            definition: levels.definition,
            columns,
            shape,
        })
    }

    fn collection(&mut self, node: &Type, repeated: &Type, items: Levels) -> Option<Shape> {
        let is_list = node.get_basic_info().converted_type() == ConvertedType::LIST;
        let parts = if repeated.is_group() {
            repeated.get_fields()
        } else {
            &[]
        };
        // Older writers have no wrapper around an item, and the specification knows them by these
        // names.
        let is_item_itself =
            repeated.name() == "array" || repeated.name() == format!("{}_tuple", node.name());
        let item = match parts {
            [key, value] if !is_list && key.is_primitive() && has_column(value) => {
                let key = self.field(key, items)?.into();
                let value = self.field(value, items)?.into();
                return Some(Shape::Map { items, key, value });
            }
            [wrapped] if !is_item_itself => self.field(wrapped, items)?,
            _ => self.content(repeated, items)?,
        };
        Some(Shape::List {
            items,
            item: item.into(),
        })
    }
}

/// The part that repeats, if `node` is a list or a map.
fn repeated_part(node: &Type) -> Option<&Type> {
    let is_collection = matches!(
        node.get_basic_info().converted_type(),
        ConvertedType::LIST | ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE
    );
    match node.get_fields() {
        [only] if is_collection && repetition_of(only) == Repetition::REPEATED => Some(only),
        _ => None,
    }
}

fn has_column(node: &Type) -> bool {
    node.is_primitive() || node.get_fields().iter().any(|member| has_column(member))
}

fn repetition_of(node: &Type) -> Repetition {
    let info = node.get_basic_info();
    if info.has_repetition() {
        info.repetition()
    } else {
        Repetition::REQUIRED
    }
}
