//! Which files a job reads, in what order, and what their outputs are called.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::paths::{WORK_FOLDER, absolute};
use crate::failure::{Context, Failure, Result};
use crate::format::compression::Compression;
use crate::format::fields::FieldSelector;
use crate::format::input::{InputPath, Opener};
use crate::format::source::ReadMonitor;
use crate::state::is_state;

const DATA_EXTENSIONS: [&str; 9] = [
    "jsonl", "ndjson", "json", "csv", "tsv", "txt", "warc", "wet", "parquet",
];
const OTHER_EXTENSIONS: [&str; 13] = [
    "md", "crc", "md5", "sha1", "sha256", "py", "sh", "yaml", "yml", "toml", "lock", "log", "idx",
];
/// The starts of the names that dumps give to files about themselves.
const METADATA_NAMES: [&str; 11] = [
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
/// A warning names this many files that were passed over, and counts the rest.
const MAX_NAMES_SHOWN: usize = 10;

/// One input file of a corpus, and its output.
#[derive(Clone, Debug)]
pub(crate) struct Shard {
    pub input: InputPath,
    /// Within the output folder.
    pub output: PathBuf,
    pub size: u64,
}

#[derive(Default)]
pub(crate) struct Listing {
    pub shards: Vec<Shard>,
    pub passed_over: Vec<PathBuf>,
}

impl Listing {
    pub(super) fn passed_over_warning(&self) -> Option<String> {
        if self.passed_over.is_empty() {
            return None;
        }
        let shown = self.passed_over.iter().take(MAX_NAMES_SHOWN);
        let names: Vec<String> = shown.map(|path| path.display().to_string()).collect();
        let mut warning = format!(
            "passed over, as no data or named twice: {}",
            names.join(", ")
        );
        if self.passed_over.len() > names.len() {
            warning += &format!(" and {} more", self.passed_over.len() - names.len());
        }
        Some(warning)
    }
}

pub(crate) struct Lister<'a> {
    pub opener: &'a Opener,
    pub selector: &'a FieldSelector,
    /// What the job itself writes, as [`absolute`] paths. They are no inputs.
    pub own_paths: &'a [PathBuf],
}

struct FoundFile {
    /// As the user would write it.
    path: PathBuf,
    absolute: PathBuf,
}

impl Lister<'_> {
    /// Arguments keep their order, and a folder's files are sorted by the bytes of their paths.
    /// Outputs are named from the deepest folder that holds all arguments.
    pub(crate) fn list(&self, arguments: &[PathBuf], first_number: usize) -> Result<Listing> {
        let mut listing = Listing::default();
        let mut seen = HashSet::new();
        let mut common_folder: Option<PathBuf> = None;
        for argument in arguments {
            let root = absolute(argument);
            let files = self.files_of(argument, &root, &mut listing.passed_over)?;
            let folder = if argument.is_dir() {
                &root
            } else {
                root.parent().unwrap_or(&root)
            };
            common_folder = Some(match common_folder {
                Some(common) => common_start(&common, folder),
                None => folder.into(),
            });
            for file in files {
                if !seen.insert(file.absolute.clone()) {
                    listing.passed_over.push(file.path);
                    continue;
                }
                let input = InputPath::new(file.path, first_number + listing.shards.len());
                listing.shards.push(Shard {
                    size: input.info()?.len,
                    input,
                    output: file.absolute,
                });
            }
        }
        let common_depth = common_folder.unwrap_or_default().iter().count();
        for shard in &mut listing.shards {
            shard.output = shard.output.iter().skip(common_depth).collect();
        }
        Ok(listing)
    }

    /// `root` is the argument as an absolute path.
    fn files_of(
        &self,
        argument: &Path,
        root: &Path,
        passed_over: &mut Vec<PathBuf>,
    ) -> Result<Vec<FoundFile>> {
        let metadata = argument.metadata().cannot("read", argument.display())?;
        if metadata.is_dir() {
            return self.walk(argument, root, passed_over);
        }
        if !metadata.is_file() {
            return Err(Failure::Usage(format!(
                "{} is no file or folder; `dyft stream` reads pipes",
                argument.display()
            )));
        }
        Ok(vec![FoundFile {
            path: argument.into(),
            absolute: root.into(),
        }])
    }

    fn walk(
        &self,
        folder: &Path,
        root: &Path,
        passed_over: &mut Vec<PathBuf>,
    ) -> Result<Vec<FoundFile>> {
        let mut files = Vec::new();
        let walk = walkdir::WalkDir::new(folder)
            .min_depth(1)
            .follow_links(true);
        let mut entries = walk.sort_by_file_name().into_iter();
        while let Some(entry) = entries.next() {
            let entry = entry.cannot("read", folder.display())?;
            let path = entry.path();
            let absolute = root.join(path.strip_prefix(folder).unwrap_or(path));
            let is_own = self.own_paths.contains(&absolute);
            let is_wanted = !is_own && !is_hidden(entry.file_name());

            if entry.file_type().is_dir() {
                let is_made_by_dyft = path.join(WORK_FOLDER).exists() || is_state(path);
                if is_wanted && !is_made_by_dyft {
                    continue;
                }
                entries.skip_current_dir();
            } else if entry.file_type().is_file() && is_wanted && self.is_data(path) {
                files.push(FoundFile {
                    path: path.into(),
                    absolute,
                });
                continue;
            }
            if !is_own && entry.file_name() != WORK_FOLDER {
                passed_over.push(path.into());
            }
        }
        files.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
        Ok(files)
    }

    fn is_data(&self, path: &Path) -> bool {
        if let Some(is_data) = is_data_by_name(path) {
            return is_data;
        }
        // With a monitor of its own, this look does not count as progress.
        let opener = Opener {
            monitor: ReadMonitor::default(),
            ..self.opener.clone()
        };
        let opened = opener.open(&InputPath::new(path.into(), 0), self.selector);
        opened.is_ok_and(|(input, _)| input.is_recognised)
    }
}

fn common_start(one: &Path, other: &Path) -> PathBuf {
    let pairs = one.iter().zip(other);
    pairs
        .take_while(|(a, b)| a == b)
        .map(|(part, _)| part)
        .collect()
}

/// By the conventions of Unix and of Hadoop.
pub(crate) fn is_hidden(name: &OsStr) -> bool {
    matches!(name.as_encoded_bytes(), [b'.' | b'_', ..])
}

/// `None` if only its content can tell. The name comes first so that a damaged data file fails
/// the job, and is not passed over.
pub(crate) fn is_data_by_name(path: &Path) -> Option<bool> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let input = InputPath::new(path.into(), 0);
    let extension = input.extension();
    let is_compressed = input.has_codec_extension();

    let is_metadata = !is_compressed
        && matches!(extension.as_str(), "" | "txt" | "json")
        && METADATA_NAMES.iter().any(|start| name.starts_with(start));
    if is_metadata || OTHER_EXTENSIONS.contains(&extension.as_str()) {
        return Some(false);
    }
    (is_compressed || DATA_EXTENSIONS.contains(&extension.as_str())).then_some(true)
}

/// Gives the outputs the extension of `--compression`, if that was given.
pub(crate) fn rename_outputs(compression: Option<Compression>, shards: &mut [Shard]) -> Result<()> {
    let Some(compression) = compression else {
        return Ok(());
    };
    let mut inputs_by_output = HashMap::new();
    for Shard { input, output, .. } in shards {
        // Parquet is compressed inside, so its name stays.
        if input.extension() != "parquet" {
            if input.has_codec_extension() {
                output.set_extension("");
            }
            let named = Compression::EXTENSIONS
                .iter()
                .find(|&&(_, codec)| codec == compression);
            if let Some((extension, _)) = named {
                output.as_mut_os_string().push(format!(".{extension}"));
            }
        }
        if let Some(other) = inputs_by_output.insert(output.clone(), &input.name) {
            return Err(Failure::Usage(format!(
                "{other} and {} would both become {}; rename one",
                input.name,
                output.display()
            )));
        }
    }
    Ok(())
}
