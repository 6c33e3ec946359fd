//! Which files a run reads, in what order, and what their outputs are called.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

use super::workspace::FOLDER;
use crate::failure::{Context, Failure, Result};
use crate::format::compression::Compression;
use crate::format::fields::FieldSelector;
use crate::format::input::{InputPath, Opener};

const DATA: [&str; 9] = [
    "jsonl", "ndjson", "json", "csv", "tsv", "txt", "warc", "wet", "parquet",
];
const NOT_DATA: [&str; 13] = [
    "md", "crc", "md5", "sha1", "sha256", "py", "sh", "yaml", "yml", "toml", "lock", "log", "idx",
];
/// The starts of names that dumps give to files about themselves.
const ABOUT: [&str; 11] = [
    "readme",
    "license",
    "licence",
    "dataset_info",
    "dataset_dict",
    "manifest.",
    "metadata.json",
    "state.json",
    "checksum",
    "sha256sum",
    "md5sum",
];

#[derive(Clone, Debug)]
pub(crate) struct Shard {
    pub origin: InputPath,
    /// Within the output folder.
    pub output: PathBuf,
    pub size: u64,
}

pub(crate) struct Lister<'a> {
    pub reading: &'a Opener,
    pub selector: &'a FieldSelector,
    /// What the run itself writes, by [`located`].
    pub own_paths: &'a [PathBuf],
}

pub(crate) struct Listing {
    pub shards: Vec<Shard>,
    pub passed_over: Vec<PathBuf>,
}

/// An absolute path with its folders resolved as far as they exist. A link at its end stays.
pub(crate) fn located(path: &Path) -> PathBuf {
    match (path.is_dir(), path.parent(), path.components().next_back()) {
        (false, Some(parent), Some(Component::Normal(name))) => {
            located(&Path::new(".").join(parent)).join(name)
        }
        _ => path.canonicalize().unwrap_or_else(|_| path.into()),
    }
}

impl Lister<'_> {
    /// Arguments keep their order, and a folder's files are sorted by the bytes of their paths.
    /// Outputs are named from the deepest folder that holds all arguments.
    pub(crate) fn list(&self, arguments: &[PathBuf], first_number: usize) -> Result<Listing> {
        let (mut listing, mut seen) = (
            Listing {
                shards: Vec::new(),
                passed_over: Vec::new(),
            },
            HashSet::new(),
        );
        let mut base: Option<PathBuf> = None;
        for argument in arguments {
            let (about, root) = (
                argument.metadata().cannot("read", argument.display())?,
                located(argument),
            );
            if !about.is_dir() && !about.is_file() {
                return Err(Failure::Usage(format!(
                    "{} is no file or folder; `dyft stream` reads pipes",
                    argument.display()
                )));
            }
            let folder = if about.is_dir() {
                &root
            } else {
                root.parent().unwrap_or(&root)
            };
            let shared = |base: PathBuf| {
                base.iter()
                    .zip(folder)
                    .take_while(|(a, b)| a == b)
                    .map(|same| same.0)
                    .collect()
            };
            base = Some(base.map_or_else(|| folder.into(), shared));
            let files = if about.is_dir() {
                self.walk(argument, &root, &mut listing.passed_over)?
            } else {
                vec![argument.clone()]
            };
            for path in files {
                let output = if about.is_dir() {
                    root.join(path.strip_prefix(argument).unwrap_or(&path))
                } else {
                    root.clone()
                };
                if !seen.insert(output.clone()) {
                    listing.passed_over.push(path);
                    continue;
                }
                let origin = InputPath::new(path, first_number + listing.shards.len());
                listing.shards.push(Shard {
                    size: origin.info()?.len,
                    origin,
                    output,
                });
            }
        }
        for shard in &mut listing.shards {
            shard.output = shard
                .output
                .iter()
                .skip(base.iter().flatten().count())
                .collect();
        }
        Ok(listing)
    }

    fn walk(
        &self,
        folder: &Path,
        root: &Path,
        passed_over: &mut Vec<PathBuf>,
    ) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        let mut entries = walkdir::WalkDir::new(folder)
            .min_depth(1)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter();
        while let Some(entry) = entries.next() {
            let entry = entry.cannot("read", folder.display())?;
            let (path, name) = (entry.path(), entry.file_name().to_owned());
            let is_own = self
                .own_paths
                .contains(&root.join(path.strip_prefix(folder).unwrap_or(path)));
            let is_wanted = !is_own && !is_hidden(&name);
            match entry.file_type() {
                kind if kind.is_dir() && is_wanted && !path.join(FOLDER).exists() => continue,
                kind if kind.is_dir() => entries.skip_current_dir(),
                kind if kind.is_file() && is_wanted && self.is_data(path) => {
                    files.push(entry.into_path());
                    continue;
                }
                _ => {}
            }
            passed_over.extend((!is_own && name != FOLDER).then(|| entry.into_path()));
        }
        files.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        Ok(files)
    }

    fn is_data(&self, path: &Path) -> bool {
        is_data_by_name(path).unwrap_or_else(|| {
            let reading = Opener {
                monitor: Default::default(),
                ..self.reading.clone()
            };
            reading
                .open(&InputPath::new(path.into(), 0), self.selector)
                .is_ok_and(|(input, _)| input.is_recognised)
        })
    }
}

/// By the conventions of Unix and of Hadoop.
pub(crate) fn is_hidden(name: &OsStr) -> bool {
    matches!(name.as_encoded_bytes(), [b'.' | b'_', ..])
}

/// `None` if only its content can tell. A data file that is damaged must count, to fail the run.
pub(crate) fn is_data_by_name(path: &Path) -> Option<bool> {
    let ((extension, is_packed), name) = (
        (
            InputPath::new(path.into(), 0).extension(),
            InputPath::new(path.into(), 0).has_codec_extension(),
        ),
        path.file_name()?.to_string_lossy().to_lowercase(),
    );
    let is_about = ABOUT.iter().any(|start| name.starts_with(start))
        && matches!(&*extension, "" | "txt" | "json")
        && !is_packed;
    if is_about || NOT_DATA.contains(&&*extension) {
        return Some(false);
    }
    (DATA.contains(&&*extension) || is_packed).then_some(true)
}

/// Gives outputs the extension of another codec.
pub(crate) fn rename_for(compression: Compression, shards: &mut [Shard]) -> Result<()> {
    let suffix = Compression::EXTENSIONS
        .iter()
        .find(|known| known.1 == compression);
    let mut taken = HashMap::new();
    for Shard { origin, output, .. } in shards {
        let (extension, is_packed) = (origin.extension(), origin.has_codec_extension());
        if extension != "parquet" {
            let mut name = if is_packed {
                output.with_extension("")
            } else {
                output.clone()
            }
            .into_os_string();
            suffix
                .iter()
                .for_each(|suffix| name.push(format!(".{}", suffix.0)));
            *output = name.into();
        }
        if let Some(other) = taken.insert(output.clone(), &origin.name) {
            return Err(Failure::Usage(format!(
                "{other} and {} would both become {}; rename one",
                origin.name,
                output.display()
            )));
        }
    }
    Ok(())
}
