//! Scenarios: the facts to assume and to retract, from flags and from files.

use std::path::Path;

use crate::source::Reader;

#[derive(Clone, Default, clap::Args)]
pub(crate) struct Changes {
    /// Add this fact, written as the program's language writes it
    #[arg(long, value_name = "FACT", group = "hypothesis")]
    pub(crate) assume: Vec<String>,
    /// Take this fact away
    #[arg(long, value_name = "FACT", group = "hypothesis")]
    pub(crate) retract: Vec<String>,
    /// Give these modules the focus, in order, after the rules have run with and without the changes
    #[arg(long, value_name = "MODULE", value_delimiter = ',')]
    pub(crate) focus: Vec<String>,
}

pub(crate) struct Scenario {
    pub(crate) name: String,
    pub(crate) changes: Changes,
}

impl Changes {
    pub(crate) fn is_empty(&self) -> bool {
        self.assume.is_empty() && self.retract.is_empty()
    }
}

impl Scenario {
    /// Its name, or else its changes.
    pub(crate) fn title(&self) -> String {
        let retracted = self.changes.retract.iter().map(|fact| format!("-{fact}"));
        match self.name.is_empty() {
            true => Vec::from_iter(self.changes.assume.iter().cloned().chain(retracted)).join(" "),
            false => self.name.clone(),
        }
    }
}

/// The scenarios of a file, or without one the scenario of the flags alone.
pub(crate) fn gather(
    file: Option<&Path>,
    common: &Changes,
    reader: &Reader,
) -> o3::Result<Vec<Scenario>> {
    match file {
        Some(path) => read(&path.display().to_string(), &reader.text(path)?, common),
        None => Ok(vec![Scenario {
            name: String::new(),
            changes: common.clone(),
        }]),
    }
}

/// Reads a file with one scenario on each line: `[name:] (fact) -(fact) ...`. All start from `common`.
fn read(file: &str, text: &str, common: &Changes) -> o3::Result<Vec<Scenario>> {
    let text = text.replace("\r\n", "\n");
    let lines = text.split(['\n', '\r']).map(str::trim).zip(1..);
    let lines = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with([';', '#']));
    let scenario = |(line, number): (_, usize)| {
        read_line(line, common.clone())
            .map_err(|problem| o3::Error::message(format!("{file}:{number}: {problem}")))
    };
    let scenarios: Vec<_> = lines.map(scenario).collect::<o3::Result<_>>()?;
    match scenarios.is_empty() {
        true => Err(o3::Error::message(format!("{file} has no scenario"))),
        false => Ok(scenarios),
    }
}

fn read_line(line: &str, mut changes: Changes) -> Result<Scenario, &'static str> {
    let start = line.find('(').unwrap_or(line.len());
    let (name, facts) = match line[..start].rfind(':') {
        Some(colon) => (Some(&line[..colon]), line[colon + 1..].trim_start()),
        None => (None, line),
    };
    let mut rest = facts;
    while !rest.is_empty() && !rest.starts_with([';', '#']) {
        let list = if rest.starts_with('-') {
            &mut changes.retract
        } else {
            &mut changes.assume
        };
        let fact = rest.strip_prefix(['-', '+']).unwrap_or(rest).trim_start();
        let (fact, after) =
            fact.split_at(length_of_address(fact).map_or_else(|| length_of_list(fact), Ok)?);
        list.push(fact.into());
        rest = after.trim_start();
    }
    let name = name
        .unwrap_or(&facts[..facts.len() - rest.len()])
        .trim()
        .into();
    Ok(Scenario { name, changes })
}

/// Of `f-3`, `<Fact-3>`, `[pump]` or `#<object 7>`.
fn length_of_address(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'f', b'-', b'0'..=b'9', ..] => Some(text.find(char::is_whitespace).unwrap_or(text.len())),
        [b'<', ..] | [b'#', b'<', ..] => Some(text.find('>')? + 1),
        [b'[', ..] => Some(text.find(']')? + 1),
        _ => None,
    }
}

fn length_of_list(text: &str) -> Result<usize, &'static str> {
    if !text.starts_with('(') {
        return Err(
            "expected a fact in parentheses, or - and a fact; a name needs a colon after it",
        );
    }
    let (mut depth, mut is_quoted, mut bytes) = (0, false, text.bytes().zip(1..));
    while let Some((byte, length)) = bytes.next() {
        match (byte, is_quoted) {
            (b'"', _) => is_quoted = !is_quoted,
            (b'\\', true) => _ = bytes.next(),
            (b'(', false) => depth += 1,
            (b')', false) if depth == 1 => return Ok(length),
            (b')', false) => depth -= 1,
            _ => {}
        }
    }
    Err("a fact is not closed on its line")
}
