//! Forms laid out as `ppdefrule` and its like print them.

use std::fmt::Write;

use o3_kernel::Symbol;
use o3_kernel::plumbing::with_stack;

use super::form::Form;
use super::scan::Atom;

/// Without blanks around the connectives of a field.
pub(crate) fn tight(form: &Form) -> String {
    let mut text = String::with_capacity(64);
    write_tight(form, &mut text);
    text
}

fn write_tight(form: &Form, text: &mut String) {
    let Some(items) = form.list() else {
        return form.write(text, &|_| None);
    };
    let is_one_of = |form: &Form, signs: &[char]| matches!(form.atom(), Some(Atom::Connective(sign)) if signs.contains(sign));
    text.push('(');
    for (index, item) in items.iter().enumerate() {
        let is_joined = match index.checked_sub(1).map(|before| &items[before]) {
            None => true,
            Some(before) if before.is(":") || before.is("=") => index > 1 && item.list().is_some(),
            Some(before) => is_one_of(before, &['&', '|', '~']) || is_one_of(item, &['&', '|']),
        };
        text.extend((!is_joined).then_some(' '));
        with_stack(|| write_tight(item, text));
    }
    text.push(')');
}

/// A construct, with its module before its name.
pub(crate) fn construct(form: &Form, module: &Symbol) -> String {
    let mut page = Page(String::new());
    page.construct(form, module);
    page.0
}

struct Page(String);

type Part = fn(&mut Page, &Form, usize);

impl Page {
    fn construct(&mut self, form: &Form, module: &Symbol) {
        let Some((keyword, [name, rest @ ..])) =
            form.headed().filter(|(head, _)| *head != "defglobal")
        else {
            return self.hanging(form, usize::MAX, "", 0, Self::expression);
        };
        let name = name.to_string();
        _ = match keyword == "defmodule" || name.contains("::") {
            true => write!(self.0, "({keyword} {name}"),
            false => write!(self.0, "({keyword} {module}::{name}"),
        };
        let is_heading = |part: &&Form| part.literal().is_some() && !part.is("=>");
        let (heading, rest) = rest.split_at(rest.iter().take_while(is_heading).count());
        self.along(heading, 0);
        match (keyword, rest) {
            ("defrule", _) => {
                let arrow = rest.iter().position(|part| part.is("=>"));
                let (conditions, actions) = rest.split_at(arrow.unwrap_or(rest.len()));
                self.conditions(conditions, 3, false);
                self.below(actions, 3, Self::expression);
            }
            ("defmethod", [parameters, actions @ ..]) => {
                self.line(3);
                self.0.push('(');
                self.aligned(parameters.list().unwrap_or_default(), 4, Self::plain);
                self.0.push(')');
                self.below(actions, 3, Self::expression);
            }
            ("deffunction" | "defmessage-handler", _) => self.below(rest, 3, Self::expression),
            ("defclass", _) => self.below(rest, 3, Self::part_of_class),
            ("definstances", _) => self.below(rest, 3, Self::instance),
            _ => self.below(rest, 3, Self::plain),
        }
        self.0.push(')');
    }

    fn line(&mut self, indent: usize) {
        _ = write!(self.0, "\n{:indent$}", "");
    }

    /// On the line that is begun.
    fn along(&mut self, forms: &[Form], indent: usize) {
        for form in forms {
            self.0.push(' ');
            self.expression(form, indent);
        }
    }

    /// Each on a line of its own.
    fn below(&mut self, forms: &[Form], indent: usize, part: Part) {
        for form in forms {
            self.line(indent);
            with_stack(|| part(self, form, indent));
        }
    }

    /// The first here, and the others below it.
    fn aligned(&mut self, forms: &[Form], indent: usize, part: Part) {
        if let [first, others @ ..] = forms {
            part(self, first, indent);
            self.below(others, indent, part);
        }
    }

    /// A list with its first `count` items on one line, then `gap`, and then the others below.
    fn hanging(&mut self, form: &Form, count: usize, gap: &str, indent: usize, part: Part) {
        let Some([head, rest @ ..]) = form.list() else {
            return self.plain(form, indent);
        };
        let (first, others) = rest.split_at(count.saturating_sub(1).min(rest.len()));
        _ = write!(self.0, "({head}");
        self.along(first, indent);
        let others = match others {
            [word, others @ ..] if word.is("do") => {
                self.0 += if head.is("loop-for-count") {
                    "  do"
                } else {
                    " do"
                };
                others
            }
            _ => others,
        };
        self.0.extend(others.first().map(|_| gap));
        self.below(others, indent + 3, part);
        self.0.push(')');
    }

    fn plain(&mut self, form: &Form, _: usize) {
        write_tight(form, &mut self.0);
    }

    fn part_of_class(&mut self, form: &Form, indent: usize) {
        match form.headed() {
            Some(("slot" | "multislot" | "single-slot", _)) => {
                self.hanging(form, 2, "", indent, Self::plain)
            }
            _ => self.plain(form, indent),
        }
    }

    fn instance(&mut self, form: &Form, indent: usize) {
        let of = form
            .list()
            .unwrap_or_default()
            .iter()
            .position(|part| part.is("of"));
        self.hanging(form, of.map_or(2, |of| of + 2), "", indent, Self::plain);
    }

    fn conditions(&mut self, forms: &[Form], indent: usize, mut is_on_line: bool) {
        for form in forms {
            if !is_on_line {
                self.line(indent);
            }
            is_on_line = form.list().is_none();
            with_stack(|| self.condition(form, indent));
            self.0.extend(is_on_line.then_some(' '));
        }
    }

    fn condition(&mut self, form: &Form, indent: usize) {
        match form.headed() {
            Some((head @ ("and" | "or" | "not"), parts)) => {
                _ = write!(self.0, "({head:4}");
                self.conditions(parts, indent + 5, true);
            }
            Some((head @ ("exists" | "forall" | "logical"), parts)) => {
                _ = write!(self.0, "({head}");
                self.conditions(parts, indent + 5, false);
            }
            Some(("object", parts @ [_, ..])) => {
                self.0 += "(object ";
                self.aligned(parts, indent + 8, Self::plain);
            }
            _ => return self.plain(form, indent),
        }
        self.0.push(')');
    }

    fn expression(&mut self, form: &Form, indent: usize) {
        let Some((head, parts)) = form.headed() else {
            return self.plain(form, indent);
        };
        let is_query =
            head.ends_with("-facts") || head.ends_with("-instances") || head.starts_with("any-");
        let has_members = matches!(parts.first().and_then(Form::list), Some([member, ..]) if member.list().is_some());
        let (count, gap, part): (_, _, Part) = match head {
            "progn" => (1, "", Self::expression),
            "default" => (1, " ", Self::expression),
            "if" | "while" | "loop-for-count" | "switch" => (2, "", Self::expression),
            "progn$" => (2, " ", Self::expression),
            "foreach" | "case" => (3, "", Self::expression),
            _ if has_members
                && (is_query || head.ends_with("-fact") || head.ends_with("-instance")) =>
            {
                (2, "", Self::expression)
            }
            _ if head.ends_with("make-instance") => return self.instance(form, indent),
            _ if head.ends_with("modify-instance") || head.ends_with("initialize-instance") => {
                (2, " ", Self::plain)
            }
            "assert" if !parts.is_empty() => {
                self.0 += "(assert ";
                self.aligned(parts, indent + 8, Self::plain);
                return self.0.push(')');
            }
            "modify" | "duplicate" => return self.plain(form, indent),
            _ => (usize::MAX, "", Self::expression),
        };
        with_stack(|| self.hanging(form, count, gap, indent, part));
    }
}
