//! Dispatch: from a call, through `ApplyOp` and the demons, to the operation.
//!
//! ```text
//! custom ApplyOp -> standard ApplyOp: before demons
//!                                     when demons, last first -> the language's versions -> standard
//!                                     after demons
//! ```

use triomphe::Arc;

use crate::language::Protocol;
use crate::{
    Answer, Call, Context, Env, Hook, Node, ObjectId, Operation, Options, Request, Result, Symbol,
    Timing, Values, standard,
};

/// The rest of a dispatch, as seen from a when demon, a flavour's operation or a custom `ApplyOp`.
#[derive(Clone, Copy)]
pub struct Next<'a> {
    pub(crate) protocol: &'a Arc<Protocol>,
    /// The when demons that have not been entered, outermost last.
    pub(crate) demons: &'a [Hook],
    pub(crate) stage: Stage,
}

/// Each number counts the hooks of that stage that are still to be entered.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    ApplyOp(usize),
    Demons,
    Operation(usize),
}

/// For each [`Timing`], the operations whose demons do not run for now.
#[derive(Clone, Copy)]
pub(crate) struct Muted([u32; 3]);

impl Muted {
    pub(crate) const NONE: Self = Self([0; 3]);
    /// The demons that only watch a read.
    pub(crate) const LOOKING: Self = {
        let reads = Operation::READS | Operation::InheritObject.bit();
        Self([reads, 0, reads])
    };
    /// All before and after demons.
    pub(crate) const WATCHERS: Self = Self([u32::MAX, 0, u32::MAX]);
    /// All demons but those that decide what a read answers.
    pub(crate) const DEMONS: Self = Self([u32::MAX, !Operation::READS, u32::MAX]);
}

impl Next<'_> {
    /// Carries on with `call`, which may have other arguments than the one that came in.
    pub fn call(self, env: &mut Env, call: Call<'_>) -> Result<Answer> {
        let then = |stage| Self { stage, ..self };
        match self.stage {
            Stage::ApplyOp(left) => match self.protocol.apply_op[..left].last() {
                Some(hook) => hook.run(env, call, then(Stage::ApplyOp(left - 1))),
                None if self.protocol.runs_demons => standard_apply_op(env, call, self.protocol),
                None => self.skip_demons(env, call),
            },
            Stage::Demons => match self.demons.split_last() {
                Some((demon, demons)) => demon.run(env, call, Self { demons, ..self }),
                None => self.skip_demons(env, call),
            },
            Stage::Operation(left) => {
                let versions = self.protocol.versions(call.operation());
                match versions.iter().take(left).enumerate().next_back() {
                    Some((left, hook)) => hook.run(env, call, then(Stage::Operation(left))),
                    None => standard::perform_out_of_line(env, call),
                }
            }
        }
    }

    /// Carries on with the operation itself, past any demons that have not run yet.
    pub fn skip_demons(self, env: &mut Env, call: Call<'_>) -> Result<Answer> {
        let stage = match self.stage {
            Stage::Operation(left) => Stage::Operation(left),
            _ => Stage::Operation(usize::MAX),
        };
        Self { stage, ..self }.call(env, call)
    }
}

impl Env {
    /// Applies a kernel operation, through the `ApplyOp` of the node's language object.
    #[inline(always)]
    pub fn apply(&mut self, call: Call<'_>) -> Result<Answer> {
        if self.may_be_customised(call) {
            // In pieces, so that the call need not be laid out in memory on the fast path.
            self.dispatch(call.node(), call.request(), call.options())
        } else {
            standard::perform(self, call)
        }
    }

    /// Applies a `slotquery` that [`peek`](Self::peek) has declined, and shows the answer to `take`. While only before
    /// demons customise it, the values are not copied.
    #[doc(hidden)]
    #[inline]
    pub fn query_slot<T>(
        &mut self,
        object: ObjectId,
        slot: &Symbol,
        options: &Options,
        take: impl FnOnce(Option<&Values>) -> T,
    ) -> Result<T> {
        let call = Call::new(object, Request::SlotQuery(slot)).with_options(options);
        let answer = if !self.run_lone_before_demons(object, slot, options)? {
            match self.may_be_customised(call) {
                true => self.dispatch(call.node(), call.request(), options),
                false => standard::perform_out_of_line(self, call),
            }
        } else if let Some(values) = standard::at_hand(self, object, slot, options) {
            return Ok(take(Some(values)));
        } else {
            standard::perform_out_of_line(self, call)
        };
        Ok(take(answer?.as_ref()))
    }

    /// Runs the flavour's before demons for a query if nothing else customises it, and answers whether that is so.
    #[inline(never)]
    fn run_lone_before_demons(
        &mut self,
        object: ObjectId,
        slot: &Symbol,
        options: &Options,
    ) -> Result<bool> {
        let call = Call::new(object, Request::SlotQuery(slot)).with_options(options);
        let Some(protocol) =
            self.sole_source_of_demons(object, call, Protocol::only_watches_queries)
        else {
            return Ok(false);
        };
        self.note_read(object, Some(slot));
        let done = watch(self, call, &protocol, Timing::Before, &None);
        self.spare.protocol = Some(protocol);
        done.map(|()| true)
    }

    /// Applies the standard version of an operation, whatever the node's language object and demons say.
    /// The operations that it uses in turn are dispatched as usual.
    #[inline(always)]
    pub fn apply_standard(&mut self, call: Call<'_>) -> Result<Answer> {
        standard::perform(self, call)
    }

    /// Applies the language object's own version of an operation, without `ApplyOp` or demons. This is
    /// how one operation reads what it needs without seeming to be a user's query.
    #[inline]
    pub fn apply_quietly(&mut self, call: Call<'_>) -> Result<Answer> {
        if !self.may_be_customised(call.with_options(Options::none())) {
            return standard::perform(self, call);
        }
        let protocol = self.protocol_at(call.node())?.clone();
        start(&protocol).skip_demons(self, call)
    }

    /// Runs `work` with more demons muted.
    pub(crate) fn muting<T>(&mut self, muted: Muted, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.muted;
        self.muted = Muted([0, 1, 2].map(|timing| outer.0[timing] | muted.0[timing]));
        self.finally(work, |env| env.muted = outer)
    }

    /// Whether a view is being taken, which must store nothing.
    pub(crate) fn is_looking(&self) -> bool {
        self.muted.0[Timing::Before as usize] != 0
    }

    /// If not, the whole dispatch would come down to the standard operation.
    #[inline(always)]
    pub(crate) fn may_be_customised(&self, call: Call<'_>) -> bool {
        let bit = call.operation().bit();
        call.options().customs().operations & bit != 0
            || self.customs.operations & bit != 0 && self.may_be_customised_for(call.node(), bit)
    }

    /// Out of line, since it is asked only once something, somewhere, has been customised.
    #[inline(never)]
    fn may_be_customised_for(&self, node: Node, bit: u32) -> bool {
        match node {
            Node::Object(object) => self.customs_of(object).operations & bit != 0,
            Node::World(_) => true,
        }
    }

    /// Whether anything but the standard operation would run for this call.
    #[doc(hidden)]
    #[inline]
    pub fn is_customised(&self, call: Call<'_>) -> Result<bool> {
        Ok(self.may_be_customised(call)
            && (self.protocol_at(call.node())?.customs.operations & call.operation().bit() != 0
                || self.demons_in_force(call).iter().any(Option::is_some)))
    }

    #[inline(never)]
    fn dispatch(&mut self, node: Node, request: Request<'_>, options: &Options) -> Result<Answer> {
        let call = Call::new(node, request).with_options(options);
        if let Node::Object(object) = node {
            self.note_read(
                object,
                call.slot()
                    .filter(|_| matches!(request, Request::SlotQuery(_))),
            );
            if let Some(protocol) = self.sole_source_of_demons(object, call, |_| true) {
                let answer = with_demons(self, call, &protocol, &[None, None, None]);
                self.spare.protocol = Some(protocol);
                return answer;
            }
        }
        let protocol = self.protocol_at(node)?.clone();
        start(&protocol).call(self, call)
    }

    /// The object's protocol, if that `suits`, has the standard `ApplyOp`, and no options can have demons for the call.
    /// The caller leaves it as the spare one afterwards.
    #[inline(always)]
    fn sole_source_of_demons(
        &mut self,
        object: ObjectId,
        call: Call<'_>,
        suits: impl Fn(&Protocol) -> bool,
    ) -> Option<Arc<Protocol>> {
        let in_options = call.options().customs().operations | self.worlds.customs.operations;
        let protocol = self.simple_protocol(object).filter(|protocol| {
            in_options & call.operation().bit() == 0
                && protocol.apply_op.is_empty()
                && protocol.runs_demons
                && suits(protocol)
        })?;
        match &self.spare.protocol {
            Some(last) if Arc::ptr_eq(last, protocol) => self.spare.protocol.take(),
            _ => Some(protocol.clone()),
        }
    }

    #[inline(always)]
    fn protocol_at(&self, node: Node) -> Result<&Arc<Protocol>> {
        match node {
            Node::Object(object) => self.protocol_of(object),
            Node::World(world) => self.protocol(self.world_language(world)?),
        }
    }

    /// One link in the chain of a depth error.
    pub(crate) fn describe_call(&self, call: Call<'_>) -> Context {
        Context::Operation {
            operation: call.operation(),
            node: self.show(&call.node().into()).to_string(),
            slot: call.slot().cloned(),
        }
    }
}

fn start(protocol: &Arc<Protocol>) -> Next<'_> {
    Next {
        protocol,
        demons: &[],
        stage: Stage::ApplyOp(protocol.apply_op.len()),
    }
}

/// Runs the flavour's demons and those of the options in force around the operation.
#[inline(never)]
fn standard_apply_op(env: &mut Env, call: Call<'_>, protocol: &Arc<Protocol>) -> Result<Answer> {
    let given = env.demons_in_force(call).map(|options| options.cloned());
    with_demons(env, call, protocol, &given)
}

/// `given` has the options whose demons run, for each [`Timing`].
#[inline(always)]
fn with_demons(
    env: &mut Env,
    call: Call<'_>,
    protocol: &Arc<Protocol>,
    given: &[Option<Options>; 3],
) -> Result<Answer> {
    watch(
        env,
        call,
        protocol,
        Timing::Before,
        &given[Timing::Before as usize],
    )?;
    let is_bare = given[Timing::When as usize].is_none()
        && protocol.demons(Timing::When, call.operation()).is_empty()
        && protocol.versions(call.operation()).is_empty();
    let answer = if is_bare {
        standard::perform(env, call)?
    } else {
        let mut when = Vec::new();
        each_demon(
            env,
            call,
            protocol,
            Timing::When,
            &given[Timing::When as usize],
            |_, demon| {
                when.push(demon.clone());
                Ok(())
            },
        )?;
        Next {
            protocol,
            demons: &when,
            stage: Stage::Demons,
        }
        .call(env, call)?
    };
    watch(
        env,
        call,
        protocol,
        Timing::After,
        &given[Timing::After as usize],
    )?;
    Ok(answer)
}

/// Runs the before or the after demons.
#[inline(always)]
fn watch(
    env: &mut Env,
    call: Call<'_>,
    protocol: &Arc<Protocol>,
    timing: Timing,
    given: &Option<Options>,
) -> Result<()> {
    let operation = Next {
        protocol,
        demons: &[],
        stage: Stage::Operation(usize::MAX),
    };
    each_demon(
        env,
        call,
        protocol,
        timing,
        given,
        #[inline(always)]
        |env, demon| demon.watch(env, call, operation),
    )
}

/// Visits the demons of one timing that are not muted: the flavour's, and then those that are `given`.
#[inline(always)]
fn each_demon(
    env: &mut Env,
    call: Call<'_>,
    protocol: &Protocol,
    timing: Timing,
    given: &Option<Options>,
    mut visit: impl FnMut(&mut Env, &Hook) -> Result<()>,
) -> Result<()> {
    if env.muted.0[timing as usize] & call.operation().bit() != 0 {
        return Ok(());
    }
    for (slot, demon) in protocol.demons(timing, call.operation()) {
        if slot.is_none() || slot.as_ref() == call.slot() {
            visit(env, demon)?;
        }
    }
    if let Some(options) = given {
        for demon in options.demons_of(timing, call.operation()) {
            visit(env, demon)?;
        }
    }
    Ok(())
}
