//! The computed flavour: slots that a formula defines.
//!
//! A result is kept with its [`Dependencies`], under its world. A world that has no result of its own tries the nearest
//! one above, which will do if all that it has read is the same there. No image holds the results.

use o3_kernel::store::Map;
use o3_kernel::{
    Answer, Call, Dependencies, Env, Error, FromValue, LanguageObject, Next, ObjectId, Operation,
    Procedure, Request, Result, Session, Setting, Symbol, Value, Values, WorldId, setting,
};

use o3_worlds::Worlds;

/// On a slot of a computed object: a procedure of the object that answers the slot's value. For a slot that is
/// [multiple](setting::MULTIPLE) it answers the list of them.
pub const FORMULA: Setting<Procedure> = Setting::new("formula");

/// An error shows no more of a cycle than this.
const SHOWN: usize = 20;

/// The language object `computed`. A slot with a [`FORMULA`] is worked out when it is read, and again only after a slot
/// that the formula has read has changed. It cannot be written.
///
/// ```
/// # use o3_flavours::{FORMULA, computed};
/// # use o3_kernel::*;
/// let double = Procedure::new("double", |env: &mut Env, it: ObjectId| {
///     Ok(2 * env.own_values(it, &"side".into())?.unwrap_or_default()[0].to::<i64>()?)
/// });
/// let mut env = Env::new();
/// let square = NewObject::of(env.define_language(computed())?).slot("side", 4);
/// let square = env.assert_object(square.slot_options("twice", Options::new().set(&FORMULA, double)))?;
/// assert_eq!(env.view(square)?.get::<i64>("twice")?, 8);
/// # Ok::<(), Error>(())
/// ```
pub fn computed() -> LanguageObject {
    with_formulas(LanguageObject::new("computed"))
}

/// Gives `language` what it would get by deriving from [`computed`].
pub fn with_formulas(language: LanguageObject) -> LanguageObject {
    language
        .wrap(Operation::ObjectAssert, create)
        .wrap(Operation::ObjectQuery, list)
        .wrap(Operation::SlotQuery, query)
        .wrap(Operation::SlotUpdate, update)
}

/// What can go wrong with a computed slot.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FormulaError {
    /// The slots read one another in this order, and the last reads the first. Each is given with its object as printed.
    #[error("a computed slot depends on itself: {}", cycle(.0))]
    Cycle(Vec<(String, Symbol)>),
    /// This slot was written.
    #[error("the slot `{0}` is computed, and cannot be written")]
    Written(Symbol),
}

fn cycle(slots: &[(String, Symbol)]) -> String {
    let name = |(object, slot): &(String, Symbol)| format!("`{slot}` of {object}");
    let mut names = Vec::from_iter(slots.iter().take(SHOWN).map(name));
    names.extend((slots.len() > SHOWN).then(|| format!("{} more", slots.len() - SHOWN)));
    names.extend(slots.first().map(name));
    names.join(" -> ")
}

/// A slot of an object in a world.
type Cell = (WorldId, ObjectId, Symbol);

#[derive(Clone)]
struct Entry {
    formula: Procedure,
    values: Values,
    read: Dependencies,
}

#[derive(Clone, Default)]
struct Results {
    kept: Map<Cell, Entry>,
    /// When there are more than this, those of dropped worlds and deleted objects are looked for.
    room: usize,
    /// The cells that are being worked out, each with the number of those before it.
    under_way: Map<(Session, Cell), usize>,
}

/// An option of a slot: the object's own, its prototypes' or its flavour's. Inheriting one would take a query, and so
/// come back here.
fn option<T: FromValue>(
    env: &Env,
    object: ObjectId,
    slot: &Symbol,
    setting: &Setting<T>,
) -> Result<Option<T>> {
    let mut holders = std::iter::successors(Some(object), |&clone| env.prototype(clone));
    let own = holders.find_map(|holder| {
        env.standing_options(holder, Some(slot))
            .get(setting)
            .cloned()
    });
    let declared = env.declared_options(env.language_of(object)?, slot)?;
    own.as_ref()
        .or(declared.get(setting))
        .map_or(Ok(None), Value::to)
}

fn formula_of(env: &Env, object: ObjectId, slot: &Symbol) -> Result<Option<Procedure>> {
    option(env, object, slot, &FORMULA)
}

/// A view can be made into an object again: what it has for computed slots is left out.
fn create(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let Request::ObjectAssert(given) = call.request() else {
        return next.call(env, call);
    };
    let mut slots = given.to_vec();
    for (slot, values) in &mut slots {
        if formula_of(env, call.object()?, slot)?.is_some() {
            *values = Values::new();
        }
    }
    next.call(env, call.with_request(Request::ObjectAssert(&slots)))
}

fn list(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let (object, mut names) = (call.object()?, next.call(env, call)?.unwrap_or_default());
    for slot in env.slots_with_options(object)? {
        let name = Value::symbol(&slot);
        if formula_of(env, object, &slot)?.is_some() && !names.contains(&name) {
            names.push(name);
        }
    }
    Ok(Some(names))
}

fn update(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    match call.slot().filter(|_| !call.values().is_empty()) {
        Some(slot) if formula_of(env, call.object()?, slot)?.is_some() => {
            Err(Error::other(FormulaError::Written(slot.clone())))
        }
        _ => next.call(env, call),
    }
}

fn query(env: &mut Env, call: Call<'_>, next: Next<'_>) -> Result<Answer> {
    let object = call.object()?;
    let formula = call.slot().map(|slot| formula_of(env, object, slot));
    let Some((slot, formula)) = call.slot().zip(formula.transpose()?.flatten()) else {
        return next.call(env, call);
    };
    let task @ (_, cell) = &(env.session(), (env.current_world(), object, slot.clone()));
    let under_way = &mut env.extension_mut::<Results>().under_way;
    if let Some(&start) = under_way.get(task) {
        return Err(cycle_from(env, start));
    }
    under_way.insert(task.clone(), under_way.len());
    let worked_out = work_out(env, cell, formula);
    let results = env.extension_mut::<Results>();
    results.under_way.remove(task);
    let (values, entry) = worked_out.inspect_err(|_| drop(results.kept.remove(cell)))?;
    match entry {
        Some(entry) => results.kept.insert(cell.clone(), entry),
        None => drop(results.kept.remove(cell)),
    }
    if results.kept.len() > results.room {
        forget_the_dead(env);
    }
    Ok(Some(values))
}

/// The values of a cell, and what to keep for the next time.
fn work_out(env: &mut Env, cell: &Cell, formula: Procedure) -> Result<(Values, Option<Entry>)> {
    if let Some(mut entry) = nearest(env, cell)?.filter(|entry| entry.formula == formula)
        && entry.read.hold(env)?
    {
        return Ok((entry.values.clone(), Some(entry)));
    }
    let (_, object, slot) = cell;
    let (answer, read) = env.depending(|env| formula.call(env, &[(*object).into()]))?;
    let is_multiple = option(env, *object, slot, &setting::MULTIPLE)? == Some(true);
    let values = match answer {
        Value::Void => Values::new(),
        list if is_multiple && list.is_list() => list.items().collect(),
        value => Values::one(value),
    };
    let entry = read.map(|read| Entry {
        formula,
        values: values.clone(),
        read,
    });
    Ok((values, entry))
}

fn nearest(env: &mut Env, cell: &Cell) -> Result<Option<Entry>> {
    let mut cell = cell.clone();
    loop {
        if let Some(entry) = env
            .extension::<Results>()
            .and_then(|results| results.kept.get(&cell))
        {
            return Ok(Some(entry.clone()));
        }
        // A world's flavour may answer anything, so only an older world counts.
        match env
            .superworlds(cell.0)?
            .first()
            .filter(|&&above| above < cell.0)
        {
            Some(&above) => cell.0 = above,
            None => return Ok(None),
        }
    }
}

#[cold]
fn cycle_from(env: &Env, start: usize) -> Error {
    let under_way = env.extension::<Results>().into_iter();
    let under_way = under_way.flat_map(|results| results.under_way.unordered());
    let mut cells = Vec::from_iter(under_way.filter(|(_, place)| *place >= start));
    cells.sort_by_key(|(_, place)| *place);
    let named = |((_, (_, object, slot)), _): &((Session, Cell), usize)| {
        (env.show(&(*object).into()).to_string(), slot.clone())
    };
    Error::other(FormulaError::Cycle(cells.into_iter().map(named).collect()))
}

/// This is done each time that the results have doubled, so it costs each of them a constant.
#[cold]
fn forget_the_dead(env: &mut Env) {
    let (all, mut kept) = (
        std::mem::take(&mut env.extension_mut::<Results>().kept),
        Map::default(),
    );
    for (cell @ (world, object, _), entry) in all.unordered() {
        if env
            .within(*world, |env| Ok(env.exists(*object)))
            .unwrap_or(false)
        {
            kept.insert(cell.clone(), entry.clone());
        }
    }
    let results = env.extension_mut::<Results>();
    (results.room, results.kept) = (2 * kept.len() + 256, kept);
}

#[cfg(test)]
mod tests {
    use o3_kernel::{NewObject, Options};

    use super::*;

    #[test]
    fn the_results_of_dropped_worlds_do_not_pile_up() -> Result<()> {
        let mut env = Env::new();
        let one = Options::new().set(&FORMULA, Procedure::new("one", |_: ObjectId| 1));
        let object = NewObject::of(env.define_language(computed())?).slot_options("one", one);
        let object = env.assert_object(object)?;
        for _ in 0..2000 {
            assert_eq!(env.what_if(|env| env.view(object))?.get::<i64>("one")?, 1);
        }
        assert!(env.extension::<Results>().unwrap().kept.len() < 300);
        Ok(())
    }
}
