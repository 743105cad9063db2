//! Conditions as their author wrote them, for explanations.

use super::condition::Condition;
use crate::reading::layout::tight;

impl Condition<'_> {
    pub(super) fn written(&self) -> String {
        match self {
            Self::Pattern(pattern) => match &pattern.label {
                Some(label) => ["?", label.as_str(), " <- ", &tight(pattern.form)].concat(),
                None => tight(pattern.form),
            },
            Self::Test(test) => format!("(test {test})"),
            Self::Not(_, form) => tight(form),
            Self::Logical(_) => String::new(),
        }
    }
}
