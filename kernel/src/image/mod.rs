//! Images: a whole environment as bytes. `docs/images.md` gives the format.
//!
//! The kernel writes what it holds itself, and each layer above adds a [`Part`]. All of them say what
//! things are and not where they lie in memory, and rebuild their indexes and caches when they read.

mod binding;
mod codec;
mod error;
mod links;
mod reader;
mod value;
mod variables;
mod worlds;
mod writer;

pub use codec::Portable;
pub use error::ImageError;
pub use links::Links;
pub(crate) use links::Native;
pub use reader::Reader;
pub use writer::Writer;

use crate::{Env, Result};

/// The first byte shows a channel of seven bits, and the line ends show one that changes them.
const MAGIC: &[u8; 8] = b"\x89O3I\r\n\x1a\n";
const VERSION: u32 = 4;

/// What one layer keeps in an environment.
pub trait Part {
    /// What it is called in an image.
    fn name(&self) -> &'static str;

    /// Whether `env` has anything of it.
    fn is_in(&self, env: &Env) -> bool;

    /// Gives `env` all the Rust functions that an image with this part may ask for.
    fn provide(&self, _env: &mut Env) -> Result<()> {
        Ok(())
    }

    /// Names the layer's Rust functions, and says which of its types are written out.
    fn link(&self, _env: &Env, _links: &mut Links) {}

    /// Writes what `env` has of it.
    fn write(&self, env: &Env, writer: &mut Writer);

    /// Takes away what `env` has of it.
    fn forget(&self, env: &mut Env);

    /// Reads it into the reader's environment, which has all that the parts before it have.
    fn read(&self, reader: &mut Reader<'_>) -> Result<()>;

    /// Whether an object is a piece of a program, such as a rule, and not something that a program works on.
    fn is_code(&self, _env: &Env, _object: crate::ObjectId) -> bool {
        false
    }

    /// How the Rust functions of the host's object `owner` would be used otherwise in `resumed`, if they would.
    fn difference(
        &self,
        _host: &mut Env,
        _resumed: &mut Env,
        _owner: crate::ObjectId,
    ) -> Option<String> {
        None
    }

    /// Does what an image of an older `format` still needs once all parts have been read.
    fn migrate(&self, _env: &mut Env, _format: u32) -> Result<()> {
        Ok(())
    }
}

/// An image of `env`.
pub fn write(env: &Env, parts: &[&dyn Part]) -> Result<Vec<u8>> {
    check_at_rest(env)?;
    let mut writer = Writer::new(Links::of(env, parts));
    env.write_languages(&mut writer);
    env.write_worlds(&mut writer);
    env.write_objects(&mut writer);
    env.write_tentatives(&mut writer);
    env.write_variables(&mut writer);
    let present = Vec::from_iter(parts.iter().filter(|part| part.is_in(env)));
    present.iter().for_each(|part| part.write(env, &mut writer));
    let (links, body) = writer.finish()?;

    let mut contents = Writer::new(Links::default());
    contents.each(present, |writer, part| writer.text(part.name()));
    contents.put(&links);
    Ok(seal(VERSION, &[&contents.finish()?.1, &body]))
}

/// The environment in `image`, with the Rust functions, the limits and the host's own state of `host`.
pub fn read(host: &Env, image: &[u8], parts: &[&dyn Part]) -> Result<Env> {
    check_at_rest(host)?;
    let (format, body) = unseal(image)?;
    let mut reader = Reader::new(format, body);
    let (names, links): (Vec<String>, Vec<String>) = reader.get()?;
    if let Some(name) = names
        .iter()
        .find(|name| parts.iter().all(|part| part.name() != *name))
    {
        return Err(ImageError::NeedsFeature(name.clone()).into());
    }
    let present = Vec::from_iter(
        parts
            .iter()
            .filter(|part| names.iter().any(|name| name == part.name())),
    );
    let mut donor = host.fork();
    donor.within(crate::WorldId::ROOT, |donor| {
        present.iter().try_for_each(|part| part.provide(donor))
    })?;
    reader.link(Links::of(&donor, parts), &links)?;

    reader.env.take_host_state(donor);
    parts.iter().for_each(|part| part.forget(&mut reader.env));
    reader.read_languages()?;
    reader.read_worlds()?;
    reader.read_objects()?;
    if format > 1 {
        reader.read_tentatives()?;
    }
    reader.read_variables()?;
    present.iter().try_for_each(|part| part.read(&mut reader))?;
    let mut env = reader.finish()?;
    binding::check(host, &env, &links, &present)?;
    present
        .iter()
        .try_for_each(|part| part.migrate(&mut env, format))?;
    Ok(env)
}

/// What is on Rust's stack cannot be written, and would not fit what is read.
fn check_at_rest(env: &Env) -> Result<()> {
    match env.depth {
        0 => Ok(()),
        _ => Err(ImageError::Busy.into()),
    }
}

/// Puts the header before `pieces`, and the checksum after them.
pub fn seal(format: u32, pieces: &[&[u8]]) -> Vec<u8> {
    let length: u64 = pieces.iter().map(|piece| piece.len() as u64).sum();
    let header: [&[u8]; 3] = [MAGIC, &format.to_le_bytes(), &length.to_le_bytes()];
    let mut image = [&header, pieces, &[&[0; 4]]].concat().concat();
    let (sealed, checksum) = image.split_last_chunk_mut().expect("it ends in four bytes");
    *checksum = crc32fast::hash(sealed).to_le_bytes();
    image
}

/// The format, and what lies between the header and the checksum, if those are as they should be.
pub fn unseal(image: &[u8]) -> Result<(u32, &[u8]), ImageError> {
    let cut = || ImageError::Cut { found: image.len() };
    let rest = match image.strip_prefix(MAGIC) {
        Some(rest) => rest,
        None if MAGIC.starts_with(image) => return Err(cut()),
        None => return Err(ImageError::NotAnImage),
    };
    let (version, rest) = rest.split_first_chunk().ok_or_else(cut)?;
    let (length, rest) = rest.split_first_chunk().ok_or_else(cut)?;
    let (version, length) = (u32::from_le_bytes(*version), u64::from_le_bytes(*length));
    if version > VERSION {
        return Err(ImageError::Newer {
            version,
            newest: VERSION,
        });
    }
    let (body, checksum) = rest.split_last_chunk().ok_or_else(cut)?;
    let is_intact = crc32fast::hash(&image[..image.len() - 4]) == u32::from_le_bytes(*checksum);
    match (body.len() as u64).cmp(&length) {
        std::cmp::Ordering::Less => Err(cut()),
        std::cmp::Ordering::Equal if is_intact && version > 0 => Ok((version, body)),
        _ => Err(ImageError::Damaged),
    }
}
