//! The instructions for facts, globals and integer division.
//!
//! Each stands before an ordinary call of its language's function, and has the same arguments. In the usual case it
//! does the work itself and the call is jumped over. Anything else, such as an error or a fact that someone watches,
//! is left to the call. So what a function means, and what it says when it fails, is written once.

use o3_kernel::plumbing::Row;
use o3_kernel::{
    Contents, Env, LanguageId, ObjectId, Options, Result, Symbol, Value, Values, setting,
};
use o3_rbs::RuleSystem;
use o3_rbs::eager::{Eager, Kinds};

/// What a shortcut does, and with which arguments.
#[derive(Clone, Copy, PartialEq)]
pub enum Shortcut {
    /// Of two integers, rounded towards zero.
    Quotient,
    /// What is left of that, with the sign of the first.
    Remainder,
    /// What is left with the sign of the second.
    Modulo,
    /// Of an integer.
    Magnitude,
    /// Of a list.
    Length,
    /// A script's `make`: a kind, a list of fields, and their values. It has their [`Positions`].
    Make,
    /// Begins a script's `change` of an object.
    Changing,
    /// A script's `zap` of some objects.
    Zap,
    /// Asserts an eager fact: a kind, and one value for each of its slots.
    Assert,
    /// Asserts an eager fact: a kind of one slot, and the values of that.
    AssertOrdered,
    /// Modifies an eager fact: the fact, and then slots and values by turns. It has their [`Positions`].
    Modify,
    /// Retracts some eager facts.
    Retract,
    /// Reads the slot of this name. It has the number of the constant that holds the object.
    ReadGlobal,
    /// Like that, with a value to write and to answer.
    WriteGlobal,
}

/// Where the first few slots that a call names lay in their row when it was compiled.
#[derive(Clone, Copy, Default)]
pub struct Positions(pub(crate) u32);

impl Positions {
    const BITS: usize = 5;

    /// The positions of `slots` in the facts of `kind`.
    pub fn of<'a>(env: &Env, kind: LanguageId, slots: impl Iterator<Item = &'a Symbol>) -> Self {
        let layout = env.blank_row(kind).and_then(Row::layout);
        let positions =
            slots.map(|slot| layout.and_then(|layout| layout.position(slot)).unwrap_or(0));
        let shifts = (0..=32 - Self::BITS).step_by(Self::BITS);
        Self(
            positions
                .zip(shifts)
                .map(|(position, shift)| (position as u32 % 32) << shift)
                .sum(),
        )
    }

    /// The position of the next slot, which is called `name`. The kind may have been defined anew, so it is checked.
    #[inline]
    fn next(&mut self, row: &Row, name: &Value) -> Option<usize> {
        let (Value::Symbol(name), guess) = (name, self.0 as usize % 32) else {
            return None;
        };
        self.0 >>= Self::BITS;
        row.layout()?.position_near(guess, name)
    }
}

impl Shortcut {
    /// The shortcut for a function of the script language.
    pub(crate) fn named(name: &Symbol) -> Option<Self> {
        Some(match name.as_str().as_bytes() {
            b"quotient" => Self::Quotient,
            b"remainder" => Self::Remainder,
            b"modulo" => Self::Modulo,
            b"abs" => Self::Magnitude,
            b"length" => Self::Length,
            b"%make" => Self::Make,
            b"%changing" => Self::Changing,
            b"zap" => Self::Zap,
            _ => return None,
        })
    }

    /// The answer, if it is one of integers alone.
    #[inline]
    pub(super) fn calculate(self, arguments: &[Value]) -> Option<i64> {
        match (self, arguments) {
            (Self::Quotient, [Value::Int(a), Value::Int(b)]) => a.checked_div(*b),
            (Self::Remainder, [Value::Int(a), Value::Int(b)]) => a.checked_rem(*b),
            (Self::Modulo, [Value::Int(a), Value::Int(b @ 1..)]) => a.checked_rem_euclid(*b),
            (Self::Magnitude, [Value::Int(a)]) => a.checked_abs(),
            _ => None,
        }
    }

    /// Answers nothing if it is left to the call.
    #[inline(never)]
    pub(super) fn take(
        self,
        env: &mut Env,
        arguments: &[Value],
        operand: u32,
        constants: &[Value],
    ) -> Result<Option<Value>> {
        let holder = || match constants.get(operand as usize) {
            Some(Value::Object(holder)) => Some(*holder),
            _ => None,
        };
        let none = const { &Options::new() };
        Ok(match (self, arguments) {
            (Self::Length, [list]) if list.is_list() => Some(list.items().count().into()),
            (Self::Make, [Value::Language(kind), fields, values @ ..]) => {
                match made(env, *kind, fields, values, Positions(operand)) {
                    Some(fact) => Some(RuleSystem::current(env)?.make_whole(env, fact)?.into()),
                    None => None,
                }
            }
            (Self::Changing, &[Value::Object(object)]) => {
                RuleSystem::before_change(env, &[env.follow(object)])?;
                Some(Value::Void)
            }
            (Self::Zap, _)
                if arguments
                    .iter()
                    .all(|fact| matches!(fact, Value::Object(fact) if env.exists(*fact))) =>
            {
                zap(env, arguments.iter().filter_map(|fact| fact.to().ok()))?;
                Some(Value::Void)
            }
            (Self::ReadGlobal, [Value::Symbol(name)]) => {
                holder().and_then(|holder| env.peek(holder, name, none)?.single().cloned())
            }
            _ if Kinds::is_observed(env) => None,
            (Self::WriteGlobal, [Value::Symbol(name), value]) if let Some(holder) = holder() => {
                env.poke(holder, name, Values::one(value), none)?;
                Some(value.clone())
            }
            (Self::Assert | Self::AssertOrdered, [Value::Language(kind), fields @ ..]) => {
                match asserted(env, *kind, fields, self == Self::AssertOrdered) {
                    Some(fact) => Some(Eager(RuleSystem::main(env)?).assert(env, fact)?.into()),
                    None => None,
                }
            }
            (Self::Modify, &[Value::Object(fact), ref changes @ ..]) => {
                match modified(env, fact, changes, Positions(operand)) {
                    Some((_, None)) => Some(fact.into()),
                    Some((old, Some(new))) => Some(
                        Eager(RuleSystem::main(env)?)
                            .revise(env, fact, (&old, new), &|_| Ok(()))?
                            .into(),
                    ),
                    None => None,
                }
            }
            (Self::Retract, _) if arguments.iter().all(|fact| is_whole_fact(env, fact)) => {
                let system = Eager(RuleSystem::main(env)?);
                (arguments.iter()).try_for_each(|fact| system.retract(env, fact.to()?))?;
                Some(Value::Void)
            }
            _ => None,
        })
    }
}

/// Deletes some objects in one step.
pub(crate) fn zap(env: &mut Env, facts: impl Iterator<Item = ObjectId>) -> Result<()> {
    RuleSystem::before_change(env, &[])?;
    let system = RuleSystem::current(env)?;
    facts
        .into_iter()
        .try_for_each(|fact| system.delete(env, fact))
}

/// Whether a field is meant for any number of values, so that a list stands for its elements there.
pub(crate) fn is_multiple(env: &Env, kind: LanguageId, field: &Symbol) -> Result<bool> {
    let declared = env.declared_options(kind, field)?;
    Ok(declared.get(&setting::MULTIPLE).is_some_and(Value::is_true))
}

#[inline]
fn made(
    env: &Env,
    kind: LanguageId,
    fields: &Value,
    values: &[Value],
    mut positions: Positions,
) -> Option<Contents> {
    let blank = env.blank_row(kind)?;
    let mut row = blank.copy();
    row.edit(|cells| {
        fields.items().zip(values).try_for_each(|(field, value)| {
            let position = positions.next(blank, field)?;
            let is_list = matches!(value, Value::Pair(_) | Value::Empty);
            (!is_list || !is_multiple(env, kind, &field.to().ok()?).ok()?)
                .then(|| cells[position].overwrite(Values::one(value)))
        })
    })?;
    Some(Contents::of_row(kind, row))
}

#[inline]
fn is_whole_fact(env: &Env, value: &Value) -> bool {
    matches!(*value, Value::Object(fact) if env.language_of(fact).is_ok_and(|kind| Kinds::is_whole(env, kind)))
}

/// Whether a value is one field of an eager fact, and not a multifield or nothing.
#[inline]
fn is_field(value: &Value) -> bool {
    !matches!(value, Value::Pair(_) | Value::Empty | Value::Void)
}

#[inline]
fn asserted(env: &Env, kind: LanguageId, fields: &[Value], is_ordered: bool) -> Option<Contents> {
    let blank = env
        .blank_row(kind)
        .filter(|_| fields.iter().all(is_field))?;
    let (layout, width) = (blank.layout().cloned(), blank.cells().len());
    let row = match is_ordered {
        true if width == 1 => Row::new(layout, [Values::copied(fields.iter())].into_iter()),
        false if width == fields.len() => Row::new(layout, fields.iter().map(Values::one)),
        _ => return None,
    };
    Some(Contents::of_row(kind, row))
}

/// The contents of a fact, and those that it is to have if they differ.
#[inline]
fn modified(
    env: &Env,
    fact: ObjectId,
    changes: &[Value],
    mut positions: Positions,
) -> Option<(Contents, Option<Contents>)> {
    let old = env.contents(fact).ok().filter(|old| {
        Kinds::is_whole(env, old.language()) && env.is_plain(fact) && env.is_plain_draft(old)
    })?;
    let row = old.row()?;
    let (mut new, mut has_changed) = (row.copy(), false);
    new.edit(|cells| {
        changes.chunks_exact(2).try_for_each(|change| {
            let position = positions
                .next(row, &change[0])
                .filter(|_| is_field(&change[1]))?;
            if row.cells()[position].single() != Some(&change[1]) {
                cells[position].overwrite(Values::one(&change[1]));
                has_changed = true;
            }
            Some(())
        })
    })?;
    let new = has_changed.then(|| Contents::of_row(old.language(), new));
    Some((old, new))
}
