//! Decodes a web page, and hands it on to have its text found.
//!
//! A *page* is a body of HTML or plain text in any character encoding. Its *content type* is the
//! value of a `Content-Type` header, such as `text/html; charset=utf-8`.

mod charset;
mod page;

pub(crate) use page::{has_type, is_page, page_text};
