//! Opening, moving in and closing files.

use o3_kernel::{Env, Result, Symbol, Text};

use super::io::logical_name;
use super::{Arguments, Library};
use crate::error::{misuse, unknown};
use crate::reading::source::with_line_feeds;
use crate::runtime::host::{failure, host, warn};
use crate::runtime::router::{self, Routers, Stream};
use crate::tables::session::Session;

pub(super) fn define(library: &mut Library) {
    library.add("open", 2..=3, open);
    library.add("with-open-file", .., |_, _| {
        Err::<(), _>(misuse("`with-open-file` cannot be called by name"))
    });
    library.add("%open", 2..=3, |env, a| {
        let (is_open, name) = (
            open(env, Arguments::new("with-open-file", &a))?,
            logical_name(a, 1)?,
        );
        Session::edit(env)
            .opened
            .extend(is_open.then(|| name.into()));
        Ok(is_open)
    });
    library.add("%close", 0..=0, |env, _| {
        let name = Session::edit(env).opened.pop();
        Ok(name
            .and_then(|name| env.extension_mut::<Routers>().open.remove(&name))
            .is_some())
    });
    library.add("chdir", 0..=1, |env, a| {
        let Some(folder) = a
            .optional(0, Arguments::lexeme)?
            .map(|path| router::locate(env, path))
        else {
            return Ok(true);
        };
        let exists = host(env).has_folder(&folder);
        if exists {
            env.extension_mut::<Routers>().folder = Some(folder.into());
        }
        Ok(exists)
    });
    library.add("close", 0..=1, |env, a| {
        let Some(name) = a.optional(0, logical_name)? else {
            return Ok(!std::mem::take(&mut env.extension_mut::<Routers>().open).is_empty());
        };
        Ok(env
            .extension_mut::<Routers>()
            .open
            .remove(&name.into())
            .is_some())
    });
    library.add("dribble-on", 1..=1, |env, a| {
        let path = router::locate(env, a.lexeme(0)?);
        let is_open = succeeds(env, host(env).create_file(&path));
        env.extension_mut::<Routers>().dribble = is_open.then(|| path.into());
        Ok(is_open)
    });
    library.add("dribble-off", 0..=0, |env, _| {
        env.extension_mut::<Routers>().dribble = None;
        Ok(true)
    });
    library.add("flush", 0..=1, |env, a| {
        Ok(a.optional(0, logical_name)?.is_none_or(|name| {
            is_open(env, &name) || router::is_console(&name) || router::is_errors(&name)
        }))
    });
    library.add("tell", 1..=1, |env, a| {
        let name = logical_name(a, 0)?;
        let position = cursor(env, &name)?.map(|(_, position)| *position);
        if position.is_none() {
            warn(env, unknown("open file", name));
        }
        Ok(position)
    });
    library.add("rewind", 1..=1, |env, a| {
        seek(env, &logical_name(a, 0)?, 0, "seek-set")
    });
    library.add("seek", 3..=3, |env, a| {
        seek(env, &logical_name(a, 0)?, a.integer(1)?, a.word(2)?)
    });
    library.add("remove", 1..=1, move_file);
    library.add("rename", 2..=2, move_file);
    library.add("system", .., |env, a| {
        let command = (0..a.len())
            .map(|index| a.lexeme(index))
            .collect::<Result<String>>()?;
        host(env)
            .shell(&command)
            .map_err(failure("`system` cannot run its command"))
    });
}

/// A program expects a file to be missing now and then. That the host refuses is worth a warning.
fn succeeds(env: &mut Env, outcome: std::io::Result<()>) -> bool {
    outcome
        .inspect_err(|error| {
            if matches!(
                error.kind(),
                std::io::ErrorKind::Unsupported | std::io::ErrorKind::InvalidData
            ) {
                warn(env, error);
            }
        })
        .is_ok()
}

fn is_open(env: &mut Env, name: &str) -> bool {
    env.extension_mut::<Routers>()
        .open
        .get(&name.into())
        .is_some()
}

/// What is open to write goes with its file.
fn move_file(env: &mut Env, a: Arguments<'_>) -> Result<bool> {
    let (from, to) = (
        router::locate(env, a.lexeme(0)?),
        a.optional(1, Arguments::lexeme)?
            .map(|to| router::locate(env, to)),
    );
    if !succeeds(env, host(env).move_file(&from, to.as_deref())) {
        return Ok(false);
    }
    let (open, to) = (&mut env.extension_mut::<Routers>().open, to.map(Text::from));
    for name in Vec::from_iter(open.unordered().map(|(name, _)| name.clone())) {
        match (open.get_mut(&name), &to) {
            (Some(Stream::Updating { path, .. }), _) if path.as_deref() == Some(&from) => {
                path.clone_from(&to)
            }
            (Some(Stream::Writing { path }), Some(to)) if **path == from => path.clone_from(to),
            (Some(Stream::Writing { path }), None) if **path == from => {
                open.insert(name, updating(None, String::new(), true))
            }
            _ => {}
        }
    }
    Ok(true)
}

fn updating(path: Option<Text>, text: String, appends: bool) -> Stream {
    Stream::Updating {
        path,
        text,
        position: 0,
        appends,
    }
}

/// Like [`router::cursor`]. A file that has only been added to so far is read in for this.
fn cursor<'a>(env: &'a mut Env, name: &str) -> Result<Option<(&'a str, &'a mut usize)>> {
    if let Some(Stream::Writing { path }) = env
        .extension_mut::<Routers>()
        .open
        .get(&name.into())
        .cloned()
    {
        let text = host(env)
            .read_file(&path)
            .map_err(failure(format!("cannot read `{}`", &*path)))?;
        let stream = Stream::Updating {
            path: Some(path),
            position: text.len(),
            text,
            appends: false,
        };
        env.extension_mut::<Routers>()
            .open
            .insert(name.into(), stream);
    }
    Ok(router::cursor(env, name))
}

fn open(env: &mut Env, a: Arguments<'_>) -> Result<bool> {
    let (path, name) = (
        &*router::locate(env, a.lexeme(0)?),
        Symbol::from(logical_name(a, 1)?),
    );
    let mode = a.optional(2, Arguments::lexeme)?.unwrap_or("r");
    if is_open(env, name.as_str()) || router::is_console(name.as_str()) || name == *"stderr" {
        return Err(misuse(format!("the logical name `{name}` is in use")));
    }
    let (host, writing) = (host(env), || Stream::Writing { path: path.into() });
    let both = |appends| {
        host.read_file(path)
            .map(|text| updating(Some(path.into()), text, appends))
    };
    let stream = match mode.replace('b', "").as_str() {
        "r" => host.read_file(path).map(|text| Stream::Reading {
            text: with_line_feeds(&text).into(),
            position: 0,
        }),
        "w" => host.create_file(path).map(|()| writing()),
        "a" => host.append_to_file(path, "").map(|()| writing()),
        "r+" => both(false).and_then(|stream| host.append_to_file(path, "").map(|()| stream)),
        "w+" => host.create_file(path).and_then(|()| both(false)),
        "a+" => host.append_to_file(path, "").and_then(|()| both(true)),
        _ => return Err(unknown("mode for opening a file", mode)),
    };
    let opened = stream.map(|stream| env.extension_mut::<Routers>().open.insert(name, stream));
    Ok(succeeds(env, opened))
}

fn seek(env: &mut Env, name: &str, offset: i64, origin: &str) -> Result<bool> {
    let (text, position) = cursor(env, name)?.ok_or_else(|| unknown("open file", name))?;
    let origin = match origin {
        "seek-set" => 0,
        "seek-cur" => *position,
        "seek-end" => text.len(),
        _ => return Err(unknown("origin to seek from", origin)),
    };
    let target = origin
        .checked_add_signed(offset as isize)
        .filter(|&target| text.is_char_boundary(target));
    Ok(target.map(|target| *position = target).is_some())
}
