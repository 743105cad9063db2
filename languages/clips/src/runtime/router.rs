//! Routers: the logical names that programs print to and read from.

use crate::runtime::host::warn;
use crate::error::unknown;
use crate::runtime::host::failure;
use crate::runtime::host::host;
use crate::reading::source::with_line_feeds;
use crate::runtime::host::complain;
use o3_kernel::store::Map;
use o3_kernel::{Env, Result, Symbol, Text};


/// A file that is being read is held whole, so that it forks with the environment.
#[derive(Clone)]
pub(crate) enum Stream {
    Reading { text: Text, position: usize },
    Writing { path: Text },
}

#[derive(Clone, Default)]
pub(crate) struct Routers {
    pub(crate) open: Map<Symbol, Stream>,
    /// The file that gets a copy of standard input and output.
    pub(crate) dribble: Option<Text>,
    /// The line of standard input that is being read, and how much of it has been.
    pub(crate) line: Option<(Text, usize)>,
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

pub(crate) fn write(env: &mut Env, name: &str, text: String) -> Result<()> {
    if is_console(name) {
        return out(env, text);
    }
    match env
        .extension::<Routers>()
        .and_then(|routers| routers.open.get(&name.into()))
    {
        Some(Stream::Writing { path }) => return append(env, path, &text),
        Some(Stream::Reading { .. }) => {
            warn(env, format_args!("`{name}` is open for reading only"))
        }
        None if is_errors(name) => complain(env, &text),
        None if name == "nil" => {}
        None => warn(env, unknown("logical name", name)),
    }
    Ok(())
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
    if is_console(name) && env.extension().is_none_or(is_spent) {
        let line = match env.extension_mut::<Answers>().0.pop() {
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

/// The text that is being read under a name, and how far that has got.
pub(crate) fn cursor<'a>(env: &'a mut Env, name: &str) -> Option<(&'a str, &'a mut usize)> {
    let routers = env.extension_mut::<Routers>();
    if is_console(name) {
        return routers.line.as_mut().map(|(line, used)| (&**line, used));
    }
    match routers.open.get_mut(&name.into())? {
        Stream::Reading { text, position } => Some((&**text, position)),
        Stream::Writing { .. } => None,
    }
}

/// The text of a file, with every sort of line end as a line feed.
pub(crate) fn read_file(env: &Env, path: &str) -> Result<String> {
    let text = host(env)
        .read_file(path)
        .map_err(failure(format!("cannot read `{path}`")))?;
    Ok(with_line_feeds(&text))
}

pub(crate) fn write_file(env: &Env, path: &str, text: &str) -> Result<()> {
    let host = host(env);
    let written = host
        .create_file(path)
        .and_then(|()| host.append_to_file(path, text));
    written.map_err(failure(format!("cannot write `{path}`")))
}

