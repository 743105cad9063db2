//! Replacing a file so that a crash leaves either the old one or the new.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::{ImageError, Result};

/// How many symbolic links may lead to one another, as in Linux.
const LINK_LIMIT: usize = 40;

pub(crate) fn failure(verb: &'static str, path: &Path) -> impl FnOnce(io::Error) -> ImageError {
    move |cause| ImageError::File {
        verb,
        path: path.into(),
        cause,
    }
}

/// Writes a file whole or not at all, by way of another beside it. A symbolic link is followed, and a file that
/// is read-only is refused.
#[doc(hidden)]
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    Ok(replace(path, bytes).map_err(failure("write", path))?)
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = path.metadata().ok();
    match &old {
        // A device or a pipe cannot be replaced.
        Some(old) if !old.is_file() => return fs::write(path, bytes),
        Some(old) if old.permissions().readonly() => {
            return Err(io::Error::new(
                io::ErrorKind::PermissionDenied,
                "the file is read-only",
            ));
        }
        // Renaming asks only the folder, so the file is asked here.
        Some(_) => drop(File::options().write(true).open(path)?),
        None => {}
    }
    let path = target(path)?;
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let mut new = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Some(old) = &old {
        keep_owner(new.as_file(), old);
        new.as_file().set_permissions(old.permissions())?;
    }
    new.write_all(bytes)?;
    if old.as_ref().is_some_and(has_other_names) {
        // A rename would leave the other names with the old bytes. The copy has shown that there is room.
        drop(new);
        let mut file = File::create(&path)?;
        return file.write_all(bytes).and_then(|()| file.sync_all());
    }
    new.as_file().sync_all()?;
    new.persist(&path).map_err(|error| error.error)?;
    sync_folder(folder)
}

/// Where a path leads, even if no file is there yet.
fn target(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..LINK_LIMIT {
        let Ok(next) = path.read_link() else {
            return Ok(path);
        };
        path = path.parent().unwrap_or(Path::new("")).join(next);
    }
    Err(io::Error::other("its symbolic links make a cycle"))
}

/// Until the folder is on the disk, a crash can undo the rename. Some systems cannot be asked for that.
fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

#[cfg(unix)]
fn has_other_names(file: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(file) > 1
}

/// Only a privileged user can give a file away. For any other, the new file is their own.
#[cfg(unix)]
fn keep_owner(new: &File, old: &Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};
    _ = fchown(new, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(new, None, Some(old.gid())));
}

#[cfg(not(unix))]
fn has_other_names(_: &Metadata) -> bool {
    false
}

#[cfg(not(unix))]
fn keep_owner(_: &File, _: &Metadata) {}
