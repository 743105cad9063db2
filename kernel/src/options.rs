//! Options: settings and demons, given with a call or left standing on a slot, object or world.

use triomphe::Arc;

use crate::setting::{self, bit_of};
use crate::{
    Answer, Call, Context, Control, Env, Hook, Inherit, Memo, Next, Operation, Result, Setting,
    Symbol, Timing, Value,
};

/// A set of options. It is cheap to clone, and free while it is empty.
///
/// Each option is looked for in the call, then on the slot, the object, the object's language object
/// and the world, and takes the first value found. The demons for one timing and operation count as
/// one option.
///
/// ```
/// # use o3_kernel::{Env, Error, NewObject, Operation, Options};
/// let guarded = Options::new().before(Operation::SlotUpdate, |_, call| match call.values() {
///     [speed] if speed.to::<i64>()? > 100 => Err(Error::message("too fast")),
///     _ => Ok(()),
/// });
/// let pump = NewObject::new().options(guarded).slot("speed", 120);
/// assert_eq!(Env::new().assert_object(pump).unwrap_err().to_string(), "too fast");
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options(Option<Arc<Given>>);

#[derive(Clone, Default)]
struct Given {
    settings: Vec<(Symbol, Value)>,
    demons: Vec<Demon>,
    customs: Customs,
}

#[derive(Clone)]
pub(crate) struct Demon {
    pub(crate) timing: Timing,
    pub(crate) operation: Operation,
    pub(crate) hook: Hook,
}

impl Demon {
    /// The option that it is given as, such as `before-slotquery`.
    pub(crate) fn name(&self) -> Symbol {
        format!("{:?}-{}", self.timing, self.operation)
            .to_lowercase()
            .into()
    }
}

/// A summary of what some options or language objects customise. A clear bit is a sure "no".
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Customs {
    pub(crate) operations: u32,
    pub(crate) settings: u64,
}

impl Customs {
    pub(crate) const NONE: Self = Self {
        operations: 0,
        settings: 0,
    };

    pub(crate) fn add(&mut self, other: Self) {
        self.operations |= other.operations;
        self.settings |= other.settings;
    }
}

impl Options {
    /// No options.
    pub const fn new() -> Self {
        Self(None)
    }

    #[inline(always)]
    pub(crate) fn none() -> &'static Self {
        const { &Self::new() }
    }

    /// Whether no option is given.
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Adds a demon that runs before `operation`, and can stop it with an error.
    pub fn before(
        self,
        operation: Operation,
        demon: impl Fn(&mut Env, Call<'_>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.demon(Timing::Before, operation, Hook::watching(demon))
    }

    /// Adds a demon that runs after `operation`.
    pub fn after(
        self,
        operation: Operation,
        demon: impl Fn(&mut Env, Call<'_>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.demon(Timing::After, operation, Hook::watching(demon))
    }

    /// Adds a demon that runs in place of `operation`. Of several, the last is outermost.
    pub fn when(
        self,
        operation: Operation,
        demon: impl Fn(&mut Env, Call<'_>, Next<'_>) -> Result<Answer> + Send + Sync + 'static,
    ) -> Self {
        self.demon(Timing::When, operation, Hook::new(demon))
    }

    /// Adds a demon, and turns [`demons`](Self::demons) on unless it has been set.
    pub fn demon(mut self, timing: Timing, operation: Operation, hook: impl Into<Hook>) -> Self {
        self.add_demon(timing, operation, hook.into());
        match self.get(&setting::DEMONS) {
            Some(_) => self,
            None => self.demons(true),
        }
    }

    /// Whether standing demons run. Those given with a call, and those of a flavour, always do.
    pub fn demons(self, run: bool) -> Self {
        self.set(&setting::DEMONS, run)
    }

    /// Whether creating something replaces its namesake, and a new value the slot's old ones.
    pub fn delete(self, replace: bool) -> Self {
        self.set(&setting::DELETE, replace)
    }

    /// What a query inherits. By default, values and options both.
    pub fn inherit(self, what: Inherit) -> Self {
        self.set(&setting::INHERIT, what)
    }

    /// The slots to inherit through. By default, `ISA` and every slot with a `toinherit` option.
    pub fn inherit_through<S: Into<Symbol>>(self, slots: impl IntoIterator<Item = S>) -> Self {
        self.set(
            &setting::INHERIT_THROUGH,
            slots.into_iter().map(Into::into).collect(),
        )
    }

    /// On a slot that holds objects: inherit from them and theirs, nearest first.
    pub fn to_inherit_by_shortest_path(self) -> Self {
        self.to_inherit(Value::symbol(setting::SHORTEST_PATH))
    }

    /// On a slot: inherit from the objects that `function` lists, given the object and the slot's name.
    pub fn to_inherit(self, function: impl Into<Value>) -> Self {
        self.set(&setting::TO_INHERIT, function.into())
    }

    /// Answers a query with `function` applied to the local values and all inherited ones.
    /// A list as its result gives several values.
    pub fn combine_values(self, function: impl Into<Value>) -> Self {
        self.set(&setting::COMBINE_VALUES, function.into())
    }

    /// Whether inherited values are stored in the heir.
    pub fn memo_values(self, memo: Memo) -> Self {
        self.set(&setting::MEMO_VALUES, memo)
    }

    /// Answers a query for a slot's option with `function` applied to the local and inherited values.
    pub fn combine_options(self, function: impl Into<Value>) -> Self {
        self.set(&setting::COMBINE_OPTIONS, function.into())
    }

    /// Whether inherited options are stored on the heir's slot.
    pub fn memo_options(self, memo: Memo) -> Self {
        self.set(&setting::MEMO_OPTIONS, memo)
    }

    /// How the results of a slot's methods combine.
    pub fn control(self, control: Control) -> Self {
        self.set(&setting::CONTROL, control)
    }

    /// Sets any option, one that an extension has added too.
    pub fn set<T: Into<Value>>(mut self, setting: &Setting<T>, value: T) -> Self {
        self.put(setting.name().into(), value.into());
        self
    }

    /// Sets an option by the name that scripts use, without the colon. A demon option, such as
    /// `before-slotquery`, takes one function or a list of them.
    pub fn set_named(mut self, name: &Symbol, value: Value) -> Result<Self> {
        let Some((timing, operation)) = Timing::of_option(name.as_str()) else {
            self.put(name.clone(), value);
            return Ok(self);
        };
        let hooks = match value.is_list() {
            true => value.to::<Vec<Hook>>(),
            false => value.to::<Option<Hook>>().map(Vec::from_iter),
        };
        for hook in hooks.map_err(|error| error.within(Context::Option(name.clone())))? {
            self.add_demon(timing, operation, hook);
        }
        Ok(self)
    }

    /// The value given for a setting here, unconverted.
    #[inline]
    pub fn get<T>(&self, setting: &Setting<T>) -> Option<&Value> {
        let given = self
            .0
            .as_ref()
            .filter(|g| g.customs.settings & setting.bit != 0)?;
        let found = given
            .settings
            .iter()
            .find(|(name, _)| name == setting.name());
        found.map(|(_, value)| value)
    }

    /// The value given here for the option called `name`. Demons come as a list.
    #[doc(hidden)]
    pub fn get_named(&self, name: &Symbol) -> Option<Value> {
        let given = self.0.as_ref()?;
        if let Some((_, value)) = given.settings.iter().find(|(held, _)| held == name) {
            return Some(value.clone());
        }
        let (timing, operation) = Timing::of_option(name.as_str())?;
        let demons = Value::list(self.demons_of(timing, operation).map(Hook::to_value));
        (demons != Value::Empty).then_some(demons)
    }

    /// The settings that are given here, in order.
    pub fn settings(&self) -> impl Iterator<Item = (&Symbol, &Value)> {
        let settings = self.0.iter().flat_map(|given| &given.settings);
        settings.map(|(name, value)| (name, value))
    }

    /// These options, except where `newer` has its own.
    pub fn overridden_by(mut self, newer: &Self) -> Self {
        if self.is_empty() {
            return newer.clone();
        }
        for (name, value) in newer.settings() {
            self.put(name.clone(), value.clone());
        }
        let is_kept = |old: &Demon| newer.demons_of(old.timing, old.operation).next().is_none();
        self.given().demons.retain(is_kept);
        for demon in newer.all_demons() {
            self.add_demon(demon.timing, demon.operation, demon.hook.clone());
        }
        self
    }

    /// The name of each option that is given here.
    pub(crate) fn names(&self) -> Vec<Symbol> {
        let settings = self.settings().map(|(name, _)| name.clone());
        let mut names = Vec::from_iter(settings.chain(self.all_demons().iter().map(Demon::name)));
        names.sort();
        names.dedup();
        names
    }

    /// The options that `is_kept` picks by name.
    #[doc(hidden)]
    pub fn only(&self, is_kept: impl Fn(&Symbol) -> bool) -> Self {
        let mut kept = Self::new();
        for (name, value) in self.settings().filter(|(name, _)| is_kept(name)) {
            kept.put(name.clone(), value.clone());
        }
        for demon in self
            .all_demons()
            .iter()
            .filter(|demon| is_kept(&demon.name()))
        {
            kept.add_demon(demon.timing, demon.operation, demon.hook.clone());
        }
        kept
    }

    /// Whether both give the same options the same values.
    #[doc(hidden)]
    pub fn is_like(&self, other: &Self) -> bool {
        let is_within = |one: &Self, other: &Self| {
            let has_same_demons = |demon: &Demon| {
                let [ours, theirs] = [one, other].map(|options| {
                    Vec::from_iter(options.demons_of(demon.timing, demon.operation))
                });
                ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| a.is(b))
            };
            one.settings()
                .all(|setting| other.settings().any(|held| held == setting))
                && one.all_demons().iter().all(has_same_demons)
        };
        is_within(self, other) && is_within(other, self)
    }

    /// The values of the settings, and the demons that are procedures.
    pub(crate) fn held_values(&self) -> impl Iterator<Item = &Value> {
        let demons = self
            .all_demons()
            .iter()
            .filter_map(|demon| demon.hook.function());
        self.settings().map(|(_, value)| value).chain(demons)
    }

    #[inline]
    pub(crate) fn all_demons(&self) -> &[Demon] {
        self.0.as_ref().map_or(&[], |given| &given.demons)
    }

    #[inline]
    pub(crate) fn demons_of(
        &self,
        timing: Timing,
        operation: Operation,
    ) -> impl Iterator<Item = &Hook> {
        (self.all_demons().iter())
            .filter(move |demon| demon.timing == timing && demon.operation == operation)
            .map(|demon| &demon.hook)
    }

    #[inline(always)]
    pub(crate) fn customs(&self) -> Customs {
        self.0.as_ref().map_or(Customs::NONE, |given| given.customs)
    }

    pub(crate) fn put(&mut self, name: Symbol, value: Value) {
        let given = self.given();
        given.customs.settings |= bit_of(name.as_str());
        match given.settings.iter_mut().find(|(held, _)| *held == name) {
            Some((_, held)) => *held = value,
            None => given.settings.push((name, value)),
        }
    }

    pub(crate) fn add_demon(&mut self, timing: Timing, operation: Operation, hook: Hook) {
        let given = self.given();
        given.customs.operations |= operation.bit();
        given.demons.push(Demon {
            timing,
            operation,
            hook,
        });
    }

    fn given(&mut self) -> &mut Given {
        Arc::make_mut(self.0.get_or_insert_default())
    }
}
