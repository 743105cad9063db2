//! Rules: their builder, their slots as objects, and their reading into typed form.
//!
//! A rule is an object of the flavour `rule`, and its slots hold plain data, so other rules can match
//! and rewrite it. `docs/rules.md` gives the notation.

pub(crate) mod binding;
pub(crate) mod branch;
pub(crate) mod comparison;
pub(crate) mod condition;
pub(crate) mod form;
pub(crate) mod head;
mod lint;
pub(crate) mod packed;
mod sum;
pub(crate) mod tally;

use o3_interface::Objects;
use o3_kernel::{Context, Env, Error, NativeFunction, ObjectId, Procedure, Result, Symbol, Value};

use self::condition::{Condition, Pattern, function};
use self::form::Function;
use self::head::Head;
use self::packed::{Packed, RuleSlots};

pub(crate) const DEFAULT_PRIORITY: i64 = 10;

pub(crate) const DEFAULT_GROUP: &str = "global";

/// A description of a rule. See the [crate documentation](crate) for an example.
#[derive(Clone)]
#[must_use]
pub struct Rule {
    pub(crate) name: Symbol,
    pub(crate) logical: Vec<Value>,
    pub(crate) conditions: Vec<Value>,
    pub(crate) slots: Vec<(&'static str, Value)>,
}

impl Rule {
    /// A rule without conditions or action, in the group `global` at priority 10.
    pub fn new(name: impl Into<Symbol>) -> Self {
        Self {
            name: name.into(),
            logical: Vec::new(),
            conditions: Vec::new(),
            slots: Vec::new(),
        }
    }

    /// Adds a condition.
    pub fn when(mut self, condition: impl Into<Condition>) -> Self {
        self.conditions.push(condition.into().into());
        self
    }

    /// Adds a condition that the facts which the action makes rest on: they go when it stops holding,
    /// unless they have other support. Logical conditions are matched before the others.
    pub fn logical(mut self, condition: impl Into<Condition>) -> Self {
        self.logical.push(condition.into().into());
        self
    }

    /// Adds a [logical](Self::logical) condition that must not hold: what the action has made goes when it comes to hold.
    pub fn logical_unless(self, condition: impl Into<Condition>) -> Self {
        self.logical(Condition::none_of([condition.into()]))
    }

    /// Adds a condition that must not hold. It is not logical: what the action has made stays when it comes to hold
    /// later. For that, use [`logical_unless`](Self::logical_unless).
    pub fn unless(self, condition: impl Into<Condition>) -> Self {
        self.when(Condition::none_of([condition.into()]))
    }

    /// Sets the action. It is called with the values of `variables`, converted by its signature. If it takes more or
    /// fewer, adding the rule gives a [warning](Env::on_warning).
    pub fn then<S: 'static, const N: usize>(
        self,
        variables: [&str; N],
        action: impl NativeFunction<S>,
    ) -> Self {
        let action = Procedure::new(&self.name, action);
        self.slot("action", function(action, &variables))
    }

    /// Gives the rule a head in place of an action: the fact that follows from its conditions. Such a
    /// rule makes that fact when it fires, and also serves to [prove](crate::RuleSystem::prove) it.
    pub fn concludes(self, head: Pattern) -> Self {
        self.slot("head", Condition::from(head).into())
    }

    /// Sets the function that gives the reason for a firing, in words.
    pub fn since<S: 'static, const N: usize>(
        self,
        variables: [&str; N],
        reason: impl NativeFunction<S>,
    ) -> Self {
        let reason = Procedure::new(&self.name, reason);
        self.slot("since", function(reason, &variables))
    }

    /// Sets the priority. A rule with a lower number fires first.
    pub fn priority(self, priority: i64) -> Self {
        self.slot("priority", priority.into())
    }

    /// Puts the rule in a group. It fires only while that is the [current one](crate::RuleSystem::goto).
    pub fn group(self, group: impl Into<Symbol>) -> Self {
        self.slot("group", Value::symbol(group))
    }

    /// Makes the rule fire at most once for the same arguments of its action, even if they match anew.
    pub fn once(self) -> Self {
        self.slot("once", true.into())
    }

    /// Sets a slot of the rule to data in the notation of `docs/rules.md`, as a language does.
    #[doc(hidden)]
    pub fn slot(mut self, name: &'static str, data: Value) -> Self {
        self.slots.push((name, data));
        self
    }

    pub(crate) fn name(&self) -> &Symbol {
        &self.name
    }
}

/// What the slots of a rule object say.
#[derive(Clone, PartialEq)]
pub(crate) struct Definition {
    pub(crate) object: ObjectId,
    pub(crate) name: Symbol,
    pub(crate) group: Symbol,
    pub(crate) priority: i64,
    pub(crate) once: bool,
    /// Whether it is matched and fired as CLIPS would. See [`crate::eager`].
    pub(crate) is_eager: bool,
    /// Whether each new instantiation gives its group the focus.
    pub(crate) takes_focus: bool,
    /// Answers the priority of each new instantiation, or false for the rule's own.
    pub(crate) prioritise: Option<Procedure>,
    /// The specificity of each branch, where it is not to be counted.
    pub(crate) specificities: Vec<usize>,
    pub(crate) conditions: Packed,
    pub(crate) head: Option<Value>,
    pub(crate) action: Option<Function>,
    pub(crate) since: Option<Function>,
}

impl Definition {
    /// A rule that only matches, under the id of an object that is no rule.
    pub(crate) fn of_query(object: ObjectId, conditions: Value) -> Self {
        Self {
            object,
            name: "query".into(),
            group: DEFAULT_GROUP.into(),
            priority: DEFAULT_PRIORITY,
            once: false,
            is_eager: false,
            takes_focus: false,
            prioritise: None,
            specificities: Vec::new(),
            conditions: Packed::from(&conditions),
            head: None,
            action: None,
            since: None,
        }
    }

    pub(crate) fn matches_as(&self, other: &Self) -> bool {
        (&self.conditions, self.is_eager, &self.specificities)
            == (&other.conditions, other.is_eager, &other.specificities)
    }

    pub(crate) fn read(env: &mut Env, object: ObjectId) -> Result<Self> {
        // Reading the slot would unpack it for good.
        let stored = env
            .contents(object)
            .ok()
            .filter(|_| env.is_seen_as_stored(object));
        let packed = stored.and_then(|stored| stored.storage::<RuleSlots>()?.conditions().cloned());
        let mut rule = env.object(object);
        let name: Symbol = rule.find("name")?.unwrap_or_else(|| "anonymous".into());
        let read = || {
            Ok(Self {
                object,
                name: name.clone(),
                group: rule.find("group")?.unwrap_or_else(|| DEFAULT_GROUP.into()),
                priority: rule.find("priority")?.unwrap_or(DEFAULT_PRIORITY),
                once: rule.find("once")?.unwrap_or(false),
                is_eager: rule.find("eager")?.unwrap_or(false),
                takes_focus: rule.find("auto-focus")?.unwrap_or(false),
                prioritise: rule.find::<Option<_>>("prioritise")?.flatten(),
                specificities: rule.find("specificities")?.unwrap_or_default(),
                conditions: match packed {
                    Some(packed) => packed,
                    None => Packed::from(&rule.find("conditions")?.unwrap_or(Value::Empty)),
                },
                head: rule.find::<Option<_>>("head")?.flatten(),
                action: rule.find::<Option<_>>("action")?.flatten(),
                since: rule.find::<Option<_>>("since")?.flatten(),
            })
        };
        let definition: Result<Self> = read();
        definition
            .and_then(|rule| rule.with_action(env))
            .map_err(|error| blame(error, &name, Vec::new()))
    }

    /// Gives a rule that has only a head the action that makes it.
    pub(crate) fn with_action(mut self, env: &Env) -> Result<Self> {
        if let (Some(head), None) = (&self.head, &self.action) {
            self.action = Some(Head::read(env, head)?.into_action());
        }
        Ok(self)
    }
}

/// Adds the rule that an error happened in.
pub(crate) fn blame(error: Error, rule: &Symbol, bindings: Vec<(Symbol, Value)>) -> Error {
    let name = rule.clone();
    error.within(Context::Rule { name, bindings })
}
