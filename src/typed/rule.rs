//! What `rule!` makes.

use super::builder::Builder;
use crate::Result;
use crate::prelude::*;

type Recipe = dyn FnOnce(&mut Builder<'_>) -> Result<()>;

/// A rule on structs, as [`rule!`](crate::rule) makes it. [`Facts::add`](super::Facts::add) adds it to a rule system.
///
/// ```text
/// rule! { name: condition, ... => Fact { field: value, ... }, ... [since "text {variable}"] }
/// rule! { name: condition, ... => |env| { statements } [since "text {variable}"] }
/// ```
///
/// | Condition | Holds |
/// |---|---|
/// | `[label @] [any] Kind { field, field: term, field has term }` | for each fact that fits. `any` also takes sub-kinds |
/// | `if expression` | if that is true |
/// | `let x = expression`, `for x in expression` | once, with that value; for each distinct element |
/// | `not c`, `exists c`, `forall (first, c, ...)` | as in scripts. `c` is one condition, or several in parentheses |
/// | `let x = count() [by key] over c` | once for each group. So do `sum`, `min`, `max` and `collect` of a value |
///
/// A term is a variable, `_`, `Some(term)` or an expression. The facts after `=>` are conclusions that rest on all the
/// conditions. Statements just run, and `?` works in them and in all expressions. `docs/typed.md` has more.
#[must_use]
pub struct TypedRule {
    rule: Rule,
    recipe: Box<Recipe>,
}

impl TypedRule {
    #[doc(hidden)]
    pub fn new(name: &str, recipe: impl FnOnce(&mut Builder<'_>) -> Result<()> + 'static) -> Self {
        Self {
            rule: Rule::new(name),
            recipe: Box::new(recipe),
        }
    }

    /// See [`Rule::priority`].
    pub fn priority(self, priority: i64) -> Self {
        Self {
            rule: self.rule.priority(priority),
            ..self
        }
    }

    /// See [`Rule::group`].
    pub fn group(self, group: impl Into<Symbol>) -> Self {
        Self {
            rule: self.rule.group(group),
            ..self
        }
    }

    /// See [`Rule::once`].
    pub fn once(self) -> Self {
        Self {
            rule: self.rule.once(),
            ..self
        }
    }

    /// The ordinary rule that it stands for in `env`. Its kinds are defined if need be.
    pub fn build(self, env: &mut Env) -> Result<Rule> {
        let mut builder = Builder::new(env);
        (self.recipe)(&mut builder)?;
        Ok(builder.finish(self.rule))
    }
}
