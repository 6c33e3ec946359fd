//! Reduces a web page to the text that a reader sees.
//!
//! A *page* is a body of HTML or plain text in any character encoding. Its *content type* is the
//! value of a `Content-Type` header, such as `text/html; charset=utf-8`.

mod charset;
mod page;
mod visible;

pub(crate) use page::{has_type, is_page, page_text};
pub(crate) use visible::visible_text;
