//! Writes and reads folders of gzipped shards.

use serde_json::json;

use crate::support::{Sandbox, gunzip, gzip, json_lines, mixed_texts};

/// The size of a made-up dump.
pub struct Dump {
    pub shards: usize,
    pub records_per_shard: usize,
}

impl Dump {
    /// Writes `in/0000.jsonl.gz` and so on, and returns all their records in order.
    pub fn write(&self, sandbox: &Sandbox) -> String {
        let mut records = Vec::new();
        for (id, text) in mixed_texts(self.shards * self.records_per_shard)
            .iter()
            .enumerate()
        {
            // Some records have no id, so they must be named by their file and line.
            if id % 7 == 0 {
                records.push(json!({ "text": text }));
            } else {
                records.push(json!({ "id": id, "text": text }));
            }
        }
        for (number, shard) in records.chunks(self.records_per_shard).enumerate() {
            let name = format!("in/{number:04}.jsonl.gz");
            sandbox.write(&name, gzip(json_lines(shard.to_vec())));
        }
        json_lines(records)
    }
}

/// The records of all the gzipped shards in `folder`, in order.
pub fn read_shards(sandbox: &Sandbox, folder: &str) -> Vec<u8> {
    let mut records = Vec::new();
    for name in sandbox.files_in(folder) {
        let shard = sandbox.read(&format!("{folder}/{name}"));
        records.extend(gunzip(&shard));
    }
    records
}
