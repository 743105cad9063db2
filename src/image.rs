//! Saving a whole environment, and resuming it.

use std::path::Path;

use o3_kernel::image::{self, Part};

use crate::file::{failure, write_file};
use crate::{Env, Result, sealed};

/// In the order in which they are written.
const PARTS: &[&dyn Part] = &[
    &o3_worlds::AtmsPart,
    &o3_rbs::RulesPart,
    #[cfg(feature = "script")]
    &o3_script::ScriptPart,
    #[cfg(feature = "clips")]
    &o3_clips::ClipsPart,
    #[cfg(feature = "sqlite")]
    &crate::data::DatabasesPart,
];

/// Images of an [`Env`]: its objects, worlds, flavours, programs, matches and agendas, as bytes that every
/// later release reads. `docs/images.md` says what they hold, and how Rust functions are found again.
///
/// ```
/// use o3::prelude::*;
///
/// let mut env = Env::new();
/// env.assert_object(NewObject::named("pump").slot("speed", 10))?;
/// let image = env.to_image()?;
///
/// let mut later = Env::new();
/// later.resume(&image)?;
/// let pump = later.find_object("pump")?.expect("it was saved");
/// assert_eq!(later.object(pump).get::<i64>("speed")?, 10);
/// # Ok::<(), o3::Error>(())
/// ```
pub trait Images: sealed::Sealed {
    /// An image of this environment. The same history gives the same bytes.
    fn to_image(&self) -> Result<Vec<u8>>;

    /// Writes an image to a file, whole or not at all.
    fn save(&self, path: impl AsRef<Path>) -> Result<()>;

    /// Puts what an image holds in place of all that this environment holds, or fails and changes nothing.
    ///
    /// The Rust functions that the image names are taken from this environment, so define or
    /// [register](Env::register) them first. Its limits, its output and its hosts stay as they are.
    fn resume(&mut self, image: &[u8]) -> Result<()>;

    /// Like [`resume`](Self::resume), from a file.
    fn resume_file(&mut self, path: impl AsRef<Path>) -> Result<()>;
}

impl Images for Env {
    fn to_image(&self) -> Result<Vec<u8>> {
        image::write(self, PARTS)
    }

    fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), &self.to_image()?)
    }

    fn resume(&mut self, bytes: &[u8]) -> Result<()> {
        image::read(self, bytes, PARTS).map(|env| *self = env)
    }

    fn resume_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.resume(&std::fs::read(&path).map_err(failure("read", path.as_ref()))?)
    }
}
