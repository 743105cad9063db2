//! Conditions as their author wrote them, for explanations.

use o3_kernel::with_stack;

use super::condition::Condition;
use crate::form::Form;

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
    let Some(items) = form.list() else {
        return form.to_string();
    };
    let mut text = String::from("(");
    for (index, item) in items.iter().enumerate() {
        let is_connective = |text: &str| matches!(text, "&" | "|");
        let written = with_stack(|| tight(item));
        let is_joined = match index.checked_sub(1).map(|before| &items[before]) {
            None => true,
            Some(before) if before.list().is_some() => is_connective(&written),
            Some(before) if before.is(":") || before.is("=") => index > 1 && item.list().is_some(),
            Some(before) => {
                let before = before.to_string();
                is_connective(&before) || before == "~" || is_connective(&written)
            }
        };
        text.extend((!is_joined).then_some(' '));
        text += &written;
    }
    text + ")"
}
