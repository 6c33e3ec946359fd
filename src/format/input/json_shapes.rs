//! Refuses JSON that is valid but does not hold one record after another, with the way to convert
//! it. Such a file would pass for a single record, and so for one without duplicates.

use super::detect::LayoutDetector;
use crate::failure::excerpt;
use crate::format::json::{self, LeadingMember};
use crate::format::json_file::opens_array_of_objects;
use crate::format::layout::{Format, Layout};

/// `head` has no byte-order mark.
pub(super) fn refuse_unreadable(
    head: &[u8],
    layout: &Layout,
    detector: &LayoutDetector,
) -> Result<(), String> {
    let head = head.trim_ascii();
    if *layout == Layout::Jsonl && detector.given_format == Some(Format::Jsonl) {
        let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
        if opens_array_of_objects(head) || first_line.trim_ascii() == b"{" {
            return Err("it is JSON, not JSON Lines; give --format json".into());
        }
    }
    let (members, is_followed) = json::leading_members(head);
    if let [only] = members.as_slice()
        && only.name == b"index"
        && only.onwards.starts_with(b"{")
    {
        return Err(
            "it has an `index` line before each document, as CirrusSearch dumps do; \
             drop those with `grep -v '^{\"index\":'`"
                .into(),
        );
    }
    if is_followed || members.is_empty() {
        return Ok(());
    }
    let is_row_or_column = |member: &LeadingMember| {
        let (cells, _) = json::leading_members(member.onwards);
        cells
            .first()
            .is_some_and(|first| is_row_number(&first.name) || is_row_number(&member.name))
    };
    let is_split = members.len() > 1
        && members[0].name == b"columns"
        && members[0].onwards.starts_with(b"[\"")
        && [&b"index"[..], b"data"].contains(&members[1].name.as_slice());
    if is_split || members.iter().all(is_row_or_column) {
        return Err("it is a whole table in one object, as pandas writes it; \
             save it with `to_json(path, orient=\"records\")`"
            .into());
    }
    // The first record of JSON Lines may well have a long list.
    let is_json_file = detector.extension == "json" || *layout != Layout::Jsonl;
    if is_json_file && detector.given_format != Some(Format::Jsonl) {
        refuse_wrapper(&members, detector)?;
    }
    Ok(())
}

fn is_row_number(name: &[u8]) -> bool {
    !name.is_empty() && name.iter().all(u8::is_ascii_digit)
}

/// `members` are those of the file's only object, as far as the head has them.
fn refuse_wrapper(members: &[LeadingMember], detector: &LayoutDetector) -> Result<(), String> {
    let selector = detector.selector;
    let is_text = |member: &LeadingMember| selector.is_text_field(&member.name);
    let names: Vec<&[u8]> = members.iter().map(|member| &member.name[..]).collect();
    let has_own_text =
        |member: &LeadingMember| is_text(member) && member.onwards.starts_with(b"\"");
    if members.iter().any(has_own_text) || selector.names_chat(&names) {
        return Ok(());
    }
    for member in members {
        let Some(inside) = member.onwards.strip_prefix(b"[") else {
            continue;
        };
        let (first_item, _) = json::leading_members(inside.trim_ascii_start());
        let item_names: Vec<&[u8]> = first_item.iter().map(|field| &field.name[..]).collect();
        let is_turn = item_names.contains(&&b"role"[..]) || item_names.contains(&&b"from"[..]);
        if !is_turn && (is_text(member) || selector.names_text(&item_names)) {
            let name = excerpt(&member.name);
            return Err(format!(
                "it is one object, with a list in `{name}`. If that list holds the records, \
                 take it out with `jq '.[\"{name}\"]'`; if not, give --format jsonl"
            ));
        }
    }
    Ok(())
}
