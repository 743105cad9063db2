//! Routers: the logical names that programs print to and read from.

use o3_kernel::store::Map;
use o3_kernel::{Env, Result, Symbol, Text};

use super::host::{complain, failure, host, warn};
use crate::error::unknown;
use crate::reading::source::with_line_feeds;

/// A file that is being read is held whole, so that it forks with the environment.
#[derive(Clone)]
pub(crate) enum Stream {
    Reading {
        text: Text,
        position: usize,
    },
    Writing {
        path: Text,
    },
    /// It is open both ways, or has been moved in. If it has been removed, it has no path.
    Updating {
        path: Option<Text>,
        text: String,
        position: usize,
        appends: bool,
    },
}

#[derive(Clone, Default)]
pub(crate) struct Routers {
    pub(crate) open: Map<Symbol, Stream>,
    /// The file that gets a copy of standard input and output.
    pub(crate) dribble: Option<Text>,
    /// The line of standard input that is being read, and how much of it has been.
    pub(crate) line: Option<(Text, usize)>,
    /// Where `chdir` has gone.
    pub(crate) folder: Option<Text>,
    /// The files of `fetch`, each with its text and the number of the entry that is its current menu.
    pub(crate) fetched: Map<Symbol, (Text, Option<usize>)>,
}

/// The lines of a batch that are read before standard input is, last first.
#[derive(Clone, Default)]
pub(crate) struct Answers(Vec<String>);

impl Answers {
    /// Runs a command of a batch, which `text` follows.
    pub(crate) fn lend<T>(env: &mut Env, text: &str, command: impl FnOnce(&mut Env) -> T) -> T {
        let text = text.trim_start_matches([' ', '\t']);
        let lines = text
            .strip_prefix('\n')
            .unwrap_or(text)
            .lines()
            .rev()
            .map(|line| format!("{line}\n"));
        let outer = std::mem::replace(env.extension_mut(), Self(lines.collect()));
        env.finally(command, |env| *env.extension_mut() = outer)
    }
}

pub(crate) fn out(env: &mut Env, text: String) -> Result<()> {
    match text.is_empty() {
        true => Ok(()),
        false => dribble(env, &text).and_then(|()| o3_script::backend::print(env, text)),
    }
}

fn dribble(env: &Env, text: &str) -> Result<()> {
    let path = env
        .extension::<Routers>()
        .and_then(|routers| routers.dribble.as_ref());
    path.map_or(Ok(()), |path| append(env, path, text))
}

fn append(env: &Env, path: &str, text: &str) -> Result<()> {
    let written = host(env).append_to_file(path, text);
    written.map_err(failure(format!("cannot write `{path}`")))
}

pub(crate) fn is_console(name: &str) -> bool {
    matches!(name, "t" | "T" | "stdin" | "stdout" | "stdwrn")
}

pub(crate) fn is_errors(name: &str) -> bool {
    let old = [
        "werror", "wwarning", "wtrace", "wdisplay", "wdialog", "wprompt", "wclips",
    ];
    name == "stderr" || old.contains(&name)
}

/// Whether the host reads and writes under this name. It may take `stdwrn` away from the console.
fn is_served(env: &Env, name: &str) -> bool {
    let is_open = || {
        env.extension::<Routers>()
            .is_some_and(|routers| routers.open.get(&name.into()).is_some())
    };
    (name == "stdwrn" || !is_console(name)) && name != "nil" && !is_open() && host(env).serves(name)
}

pub(crate) fn write(env: &mut Env, name: &str, text: String) -> Result<()> {
    if is_served(env, name) {
        return host(env)
            .write_to(name, &text)
            .map_err(failure(format!("cannot write to `{name}`")));
    } else if is_console(name) {
        return out(env, text);
    }
    match env
        .extension::<Routers>()
        .and_then(|routers| routers.open.get(&name.into()))
    {
        Some(Stream::Writing { path }) => return append(env, path, &text),
        Some(Stream::Updating { .. }) => return update(env, name, &text),
        Some(Stream::Reading { .. }) => {
            warn(env, format_args!("`{name}` is open for reading only"))
        }
        None if is_errors(name) => complain(env, &text),
        None if name == "nil" => {}
        None => warn(env, unknown("logical name", name)),
    }
    Ok(())
}

/// Writes over what stands at the position of a file that is held whole.
fn update(env: &mut Env, name: &str, new: &str) -> Result<()> {
    env.reserve(new.len())?;
    let host = host(env);
    let stream = env.extension_mut::<Routers>().open.get_mut(&name.into());
    let Some(Stream::Updating {
        path,
        text,
        position,
        appends,
    }) = stream
    else {
        return Ok(());
    };
    let start = if *appends { text.len() } else { *position };
    let is_at_end = start == text.len();
    text.replace_range(start..text.ceil_char_boundary(start + new.len()), new);
    *position = start + new.len();
    let Some(path) = path else { return Ok(()) };
    let written = match is_at_end {
        true => host.append_to_file(path, new),
        false => host
            .create_file(path)
            .and_then(|()| host.append_to_file(path, text)),
    };
    written.map_err(failure(format!("cannot write `{}`", &**path)))
}

/// The file that a program means by `path`.
pub(crate) fn locate(env: &Env, path: &str) -> String {
    match env
        .extension::<Routers>()
        .and_then(|routers| routers.folder.as_deref())
    {
        Some(folder) => std::path::Path::new(folder)
            .join(path)
            .display()
            .to_string(),
        None => path.into(),
    }
}

/// Shows `take` what is left of a file, or of a line of standard input, which is empty only at the end.
/// It answers how many bytes it has used.
pub(crate) fn read<T>(
    env: &mut Env,
    name: &str,
    take: impl FnOnce(&str) -> (usize, T),
) -> Result<T> {
    let is_spent = |routers: &Routers| {
        routers
            .line
            .as_ref()
            .is_none_or(|(line, used)| *used == line.len())
    };
    // What the host serves is read through the line of the console.
    let served = is_served(env, name).then_some(name);
    let name = if served.is_some() { "stdin" } else { name };
    if is_console(name) && env.extension().is_none_or(is_spent) {
        let line = match env
            .extension_mut::<Answers>()
            .0
            .pop_if(|_| served.is_none())
        {
            None if let Some(name) = served => host(env)
                .read_line_of(name)
                .map_err(failure(format!("cannot read `{name}`")))?,
            None => host(env)
                .read_line()
                .map_err(failure("cannot read the input"))?,
            answer => answer,
        };
        line.iter().try_for_each(|line| dribble(env, line))?;
        env.extension_mut::<Routers>().line = Some((line.unwrap_or_default().into(), 0));
    }
    let (text, position) = cursor(env, name).ok_or_else(|| unknown("logical name", name))?;
    let (used, taken) = take(&text[*position..]);
    *position += used;
    Ok(taken)
}

/// Makes `character` the next to be read, in place of the last. What a file on disk holds does not change.
pub(crate) fn unread(env: &mut Env, name: &str, character: char) -> Option<()> {
    let routers = env.extension_mut::<Routers>();
    let (text, position) = match (is_console(name), routers.open.get_mut(&name.into())) {
        (true, _) => {
            let (line, used) = routers.line.get_or_insert_with(|| ("".into(), 0));
            (line, used)
        }
        (_, Some(Stream::Reading { text, position })) => (text, position),
        (_, Some(Stream::Updating { text, position, .. })) => {
            return text[..*position]
                .strip_suffix(character)
                .map(|before| *position = before.len());
        }
        _ => return None,
    };
    let last = text[..*position].chars().next_back();
    let start = *position - last.map_or(0, char::len_utf8);
    if last != Some(character) {
        *text = format!("{}{character}{}", &text[..start], &text[*position..]).into();
    }
    *position = start;
    Some(())
}

/// The text that is being read under a name, and how far that has got.
pub(crate) fn cursor<'a>(env: &'a mut Env, name: &str) -> Option<(&'a str, &'a mut usize)> {
    let routers = env.extension_mut::<Routers>();
    if is_console(name) {
        return routers.line.as_mut().map(|(line, used)| (&**line, used));
    }
    match routers.open.get_mut(&name.into())? {
        Stream::Reading { text, position } => Some((&**text, position)),
        Stream::Updating { text, position, .. } => Some((text, position)),
        Stream::Writing { .. } => None,
    }
}

/// The text of a file, with every sort of line end as a line feed.
pub(crate) fn read_file(env: &Env, path: &str) -> Result<String> {
    let text = host(env)
        .read_file(&locate(env, path))
        .map_err(failure(format!("cannot read `{path}`")))?;
    Ok(with_line_feeds(&text))
}

pub(crate) fn write_file(env: &Env, path: &str, text: &str) -> Result<()> {
    let (host, path) = (host(env), &locate(env, path));
    let written = host
        .create_file(path)
        .and_then(|()| host.append_to_file(path, text));
    written.map_err(failure(format!("cannot write `{path}`")))
}
