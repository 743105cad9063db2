//! `fetch`, `print-region`, `get-region` and `toss`: files of texts in a tree of menus.

use o3_kernel::{Env, Result};

use super::io::logical_name;
use super::{Arguments, Library};
use crate::error::misuse;
use crate::runtime::router::{self, Routers};

struct Entry<'a> {
    level: i64,
    is_menu: bool,
    name: &'a str,
    parent: Option<usize>,
    text: String,
}

pub(super) fn define(library: &mut Library) {
    library.add("fetch", 1..=1, |env, a| {
        let path = a.lexeme(0)?;
        let text = router::read_file(env, path)?;
        let (count, fetched) = (
            entries(&text)?.len(),
            &mut env.extension_mut::<Routers>().fetched,
        );
        let is_new = fetched.get(&path.into()).is_none();
        if is_new {
            fetched.insert(path.into(), (text.into(), None));
        }
        Ok(is_new.then_some(count))
    });
    library.add("toss", 1..=1, |env, a| {
        Ok(env
            .extension_mut::<Routers>()
            .fetched
            .remove(&a.lexeme(0)?.into())
            .is_some())
    });
    library.add("get-region", 1.., |env, a| {
        Ok(region(env, a, 0)?.unwrap_or_default())
    });
    library.add("print-region", 2.., |env, a| match region(env, a, 1)? {
        Some(text) => router::write(env, &logical_name(a, 0)?, format!("\n{text}")).map(|()| true),
        None => Ok(false),
    });
}

/// Each entry is a line such as `1MBEGIN-ENTRY-NAME`, its text, and a line `END-ENTRY`.
fn entries(text: &str) -> Result<Vec<Entry<'_>>> {
    let (mut all, mut is_open, mut menus) = (Vec::<Entry<'_>>::new(), false, Vec::<usize>::new());
    for (line, number) in text.lines().zip(1..) {
        let wrong = |problem: &str| misuse(format!("line {number} of the file to fetch {problem}"));
        match (
            all.last_mut().filter(|_| is_open),
            line.split_once("BEGIN-ENTRY-"),
        ) {
            (Some(open), _) if let Some(rest) = line.strip_prefix("$$") => {
                open.text += &format!("  {rest}\n")
            }
            (Some(_), Some(_)) => return Err(wrong("begins an entry inside another")),
            (Some(_), None) if line.contains("END-ENTRY") => is_open = false,
            (Some(open), None) => open.text += &format!("{line}\n"),
            (None, Some((head, name))) => {
                let level = head
                    .trim()
                    .strip_suffix(['M', 'I'])
                    .and_then(|level| level.trim().parse().ok());
                let level = level.ok_or_else(|| wrong("needs a level, and then M or I"))?;
                while menus
                    .pop_if(|&mut above| all[above].level >= level)
                    .is_some()
                {}
                let (parent, is_menu) = (menus.last().copied(), head.trim().ends_with('M'));
                menus.extend(is_menu.then_some(all.len()));
                all.push(Entry {
                    level,
                    is_menu,
                    name: name.trim(),
                    parent,
                    text: String::new(),
                });
                is_open = true;
            }
            (None, None) => {}
        }
    }
    Ok(all)
}

/// Follows the topics after the file, which is the argument `first`, from that file's current menu.
fn region(env: &mut Env, a: Arguments<'_>, first: usize) -> Result<Option<String>> {
    let Some((text, menu)) = env
        .extension_mut::<Routers>()
        .fetched
        .get_mut(&a.lexeme(first)?.into())
    else {
        return Ok(None);
    };
    let all = entries(text)?;
    let above = |entry: Option<usize>| all.get(entry?)?.parent;
    let mut shown = None;
    if a.len() == first + 1 {
        *menu = above(*menu);
    }
    for index in first + 1..a.len() {
        shown = match logical_name(a, index)?.to_uppercase().as_str() {
            "?" => *menu,
            "^" => {
                *menu = above(*menu);
                None
            }
            topic => {
                let fits = |&one: &usize| {
                    all[one].parent == *menu && all[one].name.to_uppercase().starts_with(topic)
                };
                let Some(found) = (0..all.len())
                    .filter(fits)
                    .min_by_key(|&one| all[one].level)
                else {
                    return Ok(None);
                };
                *menu = if all[found].is_menu {
                    Some(found)
                } else {
                    *menu
                };
                Some(found)
            }
        };
    }
    Ok(shown
        .and_then(|entry| all.get(entry))
        .map(|entry| entry.text.clone()))
}
