//! What a language object says itself.

use crate::{
    Answer, Call, Env, Hook, LanguageId, LanguagePart, Next, Operation, Options, Result, Storage,
    Symbol,
};

/// A language object, or flavour: how its objects store their slots and carry out the kernel
/// operations. What it does not give comes from those it derives from, and in the end from the
/// standard one.
///
/// ```
/// # use o3_kernel::*;
/// // Objects that answer 0 for any slot that they lack.
/// let zeroed = LanguageObject::new("zeroed").wrap(Operation::SlotQuery, |env, call, next| {
///     Ok(next.call(env, call)?.or(Some(Values::one(0))))
/// });
/// let mut env = Env::new();
/// let zeroed = env.define_language(zeroed)?;
/// let tally = env.assert_object(NewObject::of(zeroed))?;
/// let apples = env.apply(Call::new(tally, Request::SlotQuery(&"apples".into())))?;
/// assert_eq!(apples, Some(Values::one(0)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct LanguageObject {
    pub(super) name: Symbol,
    pub(super) parents: Vec<LanguageId>,
    pub(super) storage: Option<Storage>,
    pub(super) replacements: Vec<(Operation, Hook)>,
    pub(super) wrappers: Vec<(Operation, Hook)>,
    /// `Some(None)` if `ApplyOp` is removed.
    pub(super) apply_op: Option<Option<Hook>>,
    pub(super) options: Vec<(Option<Symbol>, Options)>,
}

impl LanguageObject {
    /// A language object that is like the standard one in everything.
    pub fn new(name: impl Into<Symbol>) -> Self {
        Self {
            name: name.into(),
            parents: Vec::new(),
            storage: None,
            replacements: Vec::new(),
            wrappers: Vec::new(),
            apply_op: None,
            options: Vec::new(),
        }
    }

    /// Takes over what `parent` does. Deriving from several combines them; it is an error if two of
    /// them replace the same thing and this one does not settle it.
    pub fn derives_from(mut self, parent: LanguageId) -> Self {
        if !self.parents.contains(&parent) {
            self.parents.push(parent);
        }
        self
    }

    /// Stores slots in copies of `blank`, which is any [`Slots`](crate::Slots).
    pub fn storage(mut self, blank: impl Into<Storage>) -> Self {
        self.storage = Some(blank.into());
        self
    }

    /// Adds behaviour around an operation. Wrappers always combine; a later one is further out.
    pub fn wrap(
        self,
        operation: Operation,
        wrapper: impl Fn(&mut Env, Call<'_>, Next<'_>) -> Result<Answer> + Send + Sync + 'static,
    ) -> Self {
        self.wrap_with(operation, Hook::new(wrapper))
    }

    /// Like [`wrap`](Self::wrap), with a procedure or a ready hook.
    pub fn wrap_with(mut self, operation: Operation, wrapper: impl Into<Hook>) -> Self {
        self.wrappers.push((operation, wrapper.into()));
        self
    }

    /// Takes back the wrappers that this language has put around an operation.
    #[doc(hidden)]
    pub fn remove_wrappers(mut self, operation: Operation) -> Self {
        self.wrappers.retain(|(held, _)| *held != operation);
        self
    }

    /// Gives this language its own version of an operation, inside all wrappers. It is handed the
    /// version that it replaces.
    pub fn replace(
        self,
        operation: Operation,
        version: impl Fn(&mut Env, Call<'_>, Next<'_>) -> Result<Answer> + Send + Sync + 'static,
    ) -> Self {
        self.replace_with(operation, Hook::new(version))
    }

    /// Like [`replace`](Self::replace), with a procedure or a ready hook.
    pub fn replace_with(self, operation: Operation, version: impl Into<Hook>) -> Self {
        let mut this = self.restore(operation);
        this.replacements.push((operation, version.into()));
        this
    }

    /// Takes back this language's own version of an operation.
    pub fn restore(mut self, operation: Operation) -> Self {
        self.replacements.retain(|(held, _)| *held != operation);
        self
    }

    /// Replaces `ApplyOp`: every operation goes to `apply_op`, which is handed the `ApplyOp` that it
    /// replaces.
    pub fn apply_op(
        self,
        apply_op: impl Fn(&mut Env, Call<'_>, Next<'_>) -> Result<Answer> + Send + Sync + 'static,
    ) -> Self {
        self.apply_op_with(Hook::new(apply_op))
    }

    /// Like [`apply_op`](Self::apply_op), with a procedure or a ready hook.
    pub fn apply_op_with(mut self, apply_op: impl Into<Hook>) -> Self {
        self.apply_op = Some(Some(apply_op.into()));
        self
    }

    /// Removes `ApplyOp`: operations are called directly, and no demon runs.
    pub fn without_apply_op(mut self) -> Self {
        self.apply_op = Some(None);
        self
    }

    /// Gives all objects of this language these options, below their own. Demons among them are part
    /// of the flavour: they always run, ahead of any others.
    pub fn options(mut self, options: Options) -> Self {
        self.options.push((None, options));
        self
    }

    /// Like [`options`](Self::options), for one slot.
    pub fn slot_options(mut self, slot: impl Into<Symbol>, options: Options) -> Self {
        self.options.push((Some(slot.into()), options));
        self
    }

    /// The name.
    pub fn name(&self) -> &Symbol {
        &self.name
    }

    /// The language objects that this one derives from directly.
    pub fn parents(&self) -> &[LanguageId] {
        &self.parents
    }

    /// This language's own version of an operation.
    pub fn version(&self, operation: Operation) -> Option<&Hook> {
        let found = self
            .replacements
            .iter()
            .find(|(held, _)| *held == operation);
        found.map(|(_, hook)| hook)
    }

    /// The parts that this language replaces itself.
    pub fn replaces(&self) -> impl Iterator<Item = LanguagePart> {
        let storage = self.storage.iter().map(|_| LanguagePart::Storage);
        let apply_op = self.apply_op.iter().map(|_| LanguagePart::ApplyOp);
        let operations = (self.replacements.iter()).map(|(op, _)| LanguagePart::Operation(*op));
        storage.chain(apply_op).chain(operations)
    }
}
