//! `dyft batch`, which turns a folder of input files, called shards, into a folder of outputs.

mod dump;
mod outputs;
mod overwriting;
mod past_memory;
mod resuming;
