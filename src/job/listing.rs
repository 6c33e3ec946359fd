//! Which files a job reads, in what order, and what their outputs are called.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::file_names::{self, is_data_by_name};
use super::paths::{WORK_FOLDER, absolute, is_work_folder};
use crate::failure::{Context, Failure, Result};
use crate::format::compression::Compression;
use crate::format::fields::FieldSelector;
use crate::format::input::{InputPath, InputRole, Opener};
use crate::format::layout::Format;
use crate::format::source::ReadMonitor;
use crate::state::is_state;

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
    pub(crate) fn passed_over_warning(&self) -> Option<String> {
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
        if self
            .passed_over
            .iter()
            .any(|path| file_names::suggests_documents(path))
        {
            warning += ". To take each file as a record, give --format files";
        } else {
            warning += ". To have one read, or to learn how to convert it, name it as an input";
        }
        Some(warning)
    }

    pub(crate) fn has_documents(&self) -> bool {
        let mut inputs = self.shards.iter().map(|shard| &shard.input);
        inputs.any(|input| input.role == InputRole::Document)
    }

    /// Whether a listing of data files has found little else than HTML or Markdown.
    fn is_mostly_documents(&self) -> bool {
        let size_of = |path: &&PathBuf| path.metadata().map_or(0, |file| file.len());
        let listed = self.shards.iter().map(|shard| &shard.input.path);
        let (mut documents, data): (Vec<_>, Vec<_>) =
            listed.partition(|path| file_names::is_markup(path));
        documents.extend(
            self.passed_over
                .iter()
                .filter(|path| file_names::suggests_documents(path)),
        );

        documents.len() > 2 * data.len()
            && data.iter().all(|path| file_names::may_be_incidental(path))
            && documents.iter().map(size_of).sum::<u64>() >= data.iter().map(size_of).sum()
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
    role: InputRole,
}

/// Which files of a folder are read.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    /// Those that hold records.
    Data,
    /// HTML, Markdown and other prose, each as one record.
    Documents,
    /// All, each as one record.
    AllFiles,
}

impl Lister<'_> {
    /// Arguments keep their order, and a folder's files are sorted by the bytes of their paths.
    /// Outputs are named from the deepest folder that holds all arguments.
    pub(crate) fn list(&self, arguments: &[PathBuf], first_number: usize) -> Result<Listing> {
        let list = |wanted| self.list_as(wanted, arguments, first_number);
        if self.opener.format == Some(Format::Files) {
            return list(Wanted::AllFiles);
        }
        let data = list(Wanted::Data)?;
        let may_be_documents = self.opener.format.is_none()
            && arguments
                .iter()
                .all(|path| path.is_dir() || file_names::is_document(path));
        if may_be_documents && data.is_mostly_documents() {
            return list(Wanted::Documents);
        }
        // A folder may have its documents under a name such as `_posts`, which data never has.
        if may_be_documents && data.shards.is_empty() {
            let documents = list(Wanted::Documents)?;
            let mut paths = documents.shards.iter().map(|shard| &shard.input.path);
            if paths.any(|path| file_names::suggests_documents(path)) {
                return Ok(documents);
            }
        }
        Ok(data)
    }

    fn list_as(
        &self,
        wanted: Wanted,
        arguments: &[PathBuf],
        first_number: usize,
    ) -> Result<Listing> {
        let mut listing = Listing::default();
        let mut seen = HashSet::new();
        let mut common_folder: Option<PathBuf> = None;
        for argument in arguments {
            let root = absolute(argument);
            let files = self.files_of(wanted, argument, &root, &mut listing.passed_over)?;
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
                let input = InputPath {
                    role: file.role,
                    ..InputPath::new(file.path, first_number + listing.shards.len())
                };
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
        wanted: Wanted,
        argument: &Path,
        root: &Path,
        passed_over: &mut Vec<PathBuf>,
    ) -> Result<Vec<FoundFile>> {
        let metadata = argument.metadata().cannot("read", argument.display())?;
        if metadata.is_dir() {
            return self.walk(wanted, argument, root, passed_over);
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
            role: match wanted {
                Wanted::Data => InputRole::Records,
                Wanted::Documents | Wanted::AllFiles => InputRole::Document,
            },
        }])
    }

    fn walk(
        &self,
        wanted: Wanted,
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
            let entry = match entry {
                Ok(entry) => entry,
                // A link that leads nowhere matters only if its name promises content.
                Err(error) => match error.path() {
                    Some(link) if link.is_symlink() && !wanted.is_promised_by(link) => {
                        passed_over.push(link.into());
                        continue;
                    }
                    _ => return Err(error).cannot("read", folder.display()),
                },
            };
            let path = entry.path();
            let absolute = root.join(path.strip_prefix(folder).unwrap_or(path));
            let is_own = self.own_paths.contains(&absolute);
            let is_wanted = !is_own && !wanted.hides(path);

            if entry.file_type().is_dir() {
                let is_made_by_dyft = path.join(WORK_FOLDER).exists() || is_state(path);
                if is_wanted && !is_made_by_dyft {
                    continue;
                }
                entries.skip_current_dir();
            } else if entry.file_type().is_file()
                && is_wanted
                && let Some(role) = self.role_of(wanted, path)
            {
                files.push(FoundFile {
                    path: path.into(),
                    absolute,
                    role,
                });
                continue;
            }
            if !is_own && !is_work_folder(entry.file_name()) {
                passed_over.push(path.into());
            }
        }
        if !files.iter().any(|file| file_names::is_arrow(&file.path)) {
            let companions = files.extract_if(.., |file| file.role == InputRole::Companion);
            passed_over.extend(companions.map(|file| file.path));
        }
        files.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
        Ok(files)
    }

    /// `None` for a file in a folder that is passed over.
    fn role_of(&self, wanted: Wanted, path: &Path) -> Option<InputRole> {
        match wanted {
            Wanted::Data if file_names::is_companion(path) => Some(InputRole::Companion),
            Wanted::Data => self.is_data(path).then_some(InputRole::Records),
            Wanted::Documents => file_names::is_document(path).then_some(InputRole::Document),
            Wanted::AllFiles => Some(InputRole::Document),
        }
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

impl Wanted {
    fn hides(self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default();
        match self {
            Self::Data => file_names::is_hidden(name),
            Self::Documents | Self::AllFiles => file_names::is_hidden_among_documents(name),
        }
    }

    /// A name without an extension may be that of a folder.
    fn is_promised_by(self, path: &Path) -> bool {
        let has_wanted_name = match self {
            Self::Data => is_data_by_name(path).unwrap_or(path.extension().is_none()),
            Self::Documents => file_names::is_document(path),
            Self::AllFiles => true,
        };
        has_wanted_name && !self.hides(path)
    }
}

fn common_start(one: &Path, other: &Path) -> PathBuf {
    let pairs = one.iter().zip(other);
    pairs
        .take_while(|(a, b)| a == b)
        .map(|(part, _)| part)
        .collect()
}

/// Gives the outputs the extension of `--compression`, if that was given.
pub(crate) fn rename_outputs(compression: Option<Compression>, shards: &mut [Shard]) -> Result<()> {
    let Some(compression) = compression else {
        return Ok(());
    };
    let mut inputs_by_output = HashMap::new();
    for Shard { input, output, .. } in shards {
        if input.role == InputRole::Document {
            return Err(Failure::usage(
                "documents are copied as they are, so leave out --compression",
            ));
        }
        if input.role == InputRole::Records && !file_names::is_columnar(&input.path) {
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
