//! Conditions as their author wrote them, for explanations.

use crate::reading::scan::Atom;
use crate::rule::condition::Condition;
use crate::reading::form::Form;
use std::fmt::Write;

use o3_kernel::plumbing::with_stack;


impl Condition<'_> {
    pub(super) fn written(&self) -> String {
        match self {
            Self::Pattern(pattern) => match &pattern.label {
                Some(label) => format!("?{label} <- {}", tight(pattern.form)),
                None => tight(pattern.form),
            },
            Self::Test(test) => format!("(test {test})"),
            Self::Not(_, form) => tight(form),
            Self::Logical(_) => String::new(),
        }
    }
}

/// Without blanks around the connectives of a field.
fn tight(form: &Form) -> String {
    let mut text = String::with_capacity(64);
    write_tight(form, &mut text);
    text
}

fn write_tight(form: &Form, text: &mut String) {
    let Some(items) = form.list() else {
        _ = write!(text, "{form}");
        return;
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
