//! How a user sets `dyft` up and learns about it.

mod compare;
mod help;
mod settings;
