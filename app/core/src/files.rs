//! The files that commands read and write.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// Opens a file for reading, with an error that names it.
pub fn open(path: &Path) -> Result<File> {
    ensure!(
        !path.is_dir(),
        "cannot read {}: it is a folder",
        path.display()
    );
    File::open(path).with_context(|| format!("cannot read {}", path.display()))
}

/// A file's bytes. Of one that is over the limit, just enough to know that it is.
pub fn read_up_to(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The JSON values of a file, one after another. `what` says what each should be.
pub fn json_values<T: serde::de::DeserializeOwned>(path: &Path, what: &str) -> Result<Vec<T>> {
    let is_not = || format!("{} is not {what}", path.display());
    let file = open(path)?;
    let text = io::read_to_string(file).with_context(is_not)?;
    let text = text.trim_start_matches('\u{feff}');
    let values = serde_json::Deserializer::from_str(text).into_iter();
    values.collect::<Result<_, _>>().with_context(is_not)
}

/// Where a result goes. A file appears whole or not at all, for its owner's eyes only.
pub struct Out {
    writer: BufWriter<Box<dyn Write + Send>>,
    /// For a file: the temporary one that is being written, and the path that it will get.
    draft: Option<(NamedTempFile, PathBuf)>,
}

impl Out {
    /// With no path, or `-`, it is standard output.
    pub fn to(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            return Ok(Self::direct(io::stdout()));
        };
        let cannot = || format!("cannot write {}", path.display());
        // A device or a pipe must not be replaced by a file.
        if path.metadata().is_ok_and(|found| !found.is_file()) || path.starts_with("/dev") {
            let device = File::options()
                .append(true)
                .open(path)
                .with_context(cannot)?;
            return Ok(Self::direct(device));
        }

        let folder = match path.parent() {
            Some(folder) if !folder.as_os_str().is_empty() => folder,
            _ => Path::new("."),
        };
        // Only the error's kind is kept, since its text would name the temporary file.
        let draft = NamedTempFile::new_in(folder)
            .map_err(|error| io::Error::from(error.kind()))
            .with_context(cannot)?;
        let file = draft.as_file().try_clone()?;
        Ok(Self {
            writer: BufWriter::new(Box::new(file)),
            draft: Some((draft, path.into())),
        })
    }

    fn direct(writer: impl Write + Send + 'static) -> Self {
        Self {
            writer: BufWriter::new(Box::new(writer)),
            draft: None,
        }
    }

    /// Returns whether it was a file, so that standard output is free for a summary.
    pub fn finish(mut self) -> Result<bool> {
        self.writer.flush()?;
        let Some((draft, path)) = self.draft else {
            return Ok(false);
        };
        draft.as_file().sync_all()?;
        draft
            .persist(&path)
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(true)
    }
}

impl Write for Out {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
