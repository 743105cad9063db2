//! Opening, entering, comparing, joining and searching worlds.

use std::sync::Arc;

use o3::data::Intake;
use o3::prelude::*;
use o3::{Clash, Result, Search, Settlement, Side, Verdict};
use pyo3::prelude::*;
use pyo3::types::PyBool;

use crate::detached::{Detached, difference};
use crate::engine::Engine;
use crate::error::Misuse;
use crate::loan::Visitor;
use crate::place::Place;
use crate::value::Held;

type Objects<'py> = Vec<Bound<'py, PyAny>>;

fn held(world: WorldId) -> Held {
    Held(world.into())
}

#[pyfunction]
fn open_world(place: Place<'_>, name: Option<&str>) -> PyResult<Held> {
    let new = name.map_or_else(NewWorld::new, NewWorld::named);
    place
        .look(|env| env.assert_world(new.under(env.current_world())))
        .map(held)
}

/// The world of this name, or else the one that the place is in.
#[pyfunction]
fn find_world(place: Place<'_>, name: Option<&str>) -> PyResult<Held> {
    place
        .look(|env| match name {
            Some(name) => env
                .find_world(name)
                .ok_or_else(|| o3::Error::unknown(o3::Entity::World, name)),
            None => Ok(env.current_world()),
        })
        .map(held)
}

#[pyfunction]
fn world_exists(engine: &Bound<'_, Engine>, world: &Held) -> PyResult<bool> {
    let world = world.world(engine.py())?;
    Place::of(engine).look(|env| Ok(env.world_language(world).is_ok()))
}

#[pyfunction]
fn world_name(place: Place<'_>) -> PyResult<Option<String>> {
    place.look(|env| Ok(env.world_name(env.current_world()).map(Symbol::to_string)))
}

#[pyfunction]
fn enter(engine: &Bound<'_, Engine>, world: &Held) -> PyResult<()> {
    let world = world.world(engine.py())?;
    Place::of(engine).with_env(|env| env.push_world(world))
}

#[pyfunction]
fn leave(engine: &Bound<'_, Engine>, world: &Held) -> PyResult<()> {
    let (place, world) = (Place::of(engine), world.world(engine.py())?);
    if place
        .lent
        .is_some_and(|lent| lent.first_world() == world && world != WorldId::ROOT)
    {
        return Err(Misuse::InCallback("taken out of its world").raise(engine.py()));
    }
    place.with_env(
        |env| match env.current_world() == world && env.pop_world().is_some() {
            true => Ok(()),
            false => Err(Misuse::NotInnermost.into()),
        },
    )
}

#[pyfunction]
fn drop_world(engine: &Bound<'_, Engine>, world: &Held) -> PyResult<()> {
    let world = world.world(engine.py())?;
    Place::of(engine).look(|env| env.drop_world(world))
}

/// What the place's world has added to another and removed from it. That is by default its first superworld.
#[pyfunction]
fn changes<'py>(place: Place<'py>, since: Option<&Held>) -> PyResult<(Objects<'py>, Objects<'py>)> {
    let since = since.map(|world| world.world(place.py())).transpose()?;
    let [added, removed] = place.look(|env| {
        let here = env.current_world();
        let since = since
            .or(env.nearest_superworlds(here).first().copied())
            .unwrap_or(here);
        difference(env, since, here)
    })?;
    Ok((
        Detached::list(&added, &place)?,
        Detached::list(&removed, &place)?,
    ))
}

/// The fact, the slot, the three sides and the text of a clash. A side is `None` where the fact is deleted.
pub(crate) fn clash<'py>(place: &Place<'py>, clash: &Clash) -> PyResult<Bound<'py, PyAny>> {
    let side = |side: &Side| match side {
        Side::Values(values) => place.to_python(&values.to_list()).map(Some),
        Side::NoSlot => place.to_python(&Value::Empty).map(Some),
        _ => Ok(None),
    };
    let sides = (side(&clash.base)?, side(&clash.ours)?, side(&clash.theirs)?);
    Ok((
        place.fact(clash.object)?,
        clash.slot.as_str(),
        sides,
        clash.to_string(),
    )
        .into_pyobject(place.py())?
        .into_any())
}

/// The callable answers true for our side, false for theirs, `None` for neither, or else a tuple of one value.
fn settle(env: &mut Env, settler: Option<&Visitor>, disputed: &Clash) -> Result<Settlement> {
    let Some(settler) = settler else {
        return Ok(Settlement::Unsettled);
    };
    let answer = settler.visit(env, |place, callable| {
        let answer = callable.call1((clash(place, disputed)?,))?;
        Ok(match answer.cast::<PyBool>() {
            Ok(is_ours) => Err(if is_ours.is_true() {
                Settlement::Ours
            } else {
                Settlement::Theirs
            }),
            Err(_) if answer.is_none() => Err(Settlement::Unsettled),
            Err(_) => Ok(place.given(&answer.get_item(0)?)?),
        })
    })?;
    answer.map_or_else(Ok, |value| {
        let intake = Intake::for_typing(env, env.language_of(disputed.object)?)?;
        value
            .typed(env, &intake, &disputed.slot)
            .map(Settlement::Values)
    })
}

fn visitor(engine: &Bound<'_, Engine>, callable: Bound<'_, PyAny>) -> Visitor {
    Visitor::new(callable, engine.get().serial)
}

#[pyfunction]
fn commit(
    engine: &Bound<'_, Engine>,
    world: &Held,
    settler: Option<Bound<'_, PyAny>>,
) -> PyResult<()> {
    let (world, settler) = (
        world.world(engine.py())?,
        settler.map(|one| visitor(engine, one)),
    );
    Place::of(engine)
        .work(|env| env.commit_with(world, |env, clash| settle(env, settler.as_ref(), clash)))
}

#[pyfunction]
fn merge(
    engine: &Bound<'_, Engine>,
    ours: &Held,
    theirs: &Held,
    settler: Option<Bound<'_, PyAny>>,
) -> PyResult<Held> {
    let (ours, theirs) = (ours.world(engine.py())?, theirs.world(engine.py())?);
    let settler = settler.map(|one| visitor(engine, one));
    Place::of(engine)
        .work(|env| {
            env.merge_with(ours, theirs, |env, clash| {
                settle(env, settler.as_ref(), clash)
            })
        })
        .map(held)
}

/// The callables of a search. Each is given the running engine.
#[derive(FromPyObject)]
struct Searcher<'py> {
    /// Answers a list of choices, or a tuple of the one value to keep of a solution.
    judge: Bound<'py, PyAny>,
    take: Bound<'py, PyAny>,
    cost: Option<Bound<'py, PyAny>>,
    solutions: Option<usize>,
    worlds: usize,
}

type Kept = Arc<Py<PyAny>>;

#[pyfunction]
fn search<'py>(
    place: Place<'py>,
    searcher: Searcher<'py>,
) -> PyResult<Vec<(Bound<'py, PyAny>, Objects<'py>)>> {
    let Searcher {
        judge,
        take,
        cost,
        solutions,
        worlds,
    } = searcher;
    let (py, engine) = (place.py(), &place.engine);
    let (judge, take, cost) = (
        visitor(engine, judge),
        visitor(engine, take),
        cost.map(|cost| visitor(engine, cost)),
    );
    let judge = |env: &mut Env| {
        judge.visit(env, |place, judge| {
            let verdict = judge.call1((&place.engine,))?;
            let mut items = Vec::from_iter(
                verdict
                    .extract::<Vec<Py<PyAny>>>()?
                    .into_iter()
                    .map(Kept::new),
            );
            Ok(
                match items.pop_if(|_| verdict.is_instance_of::<pyo3::types::PyTuple>()) {
                    Some(value) => Verdict::Solved(value),
                    None if items.is_empty() => Verdict::DeadEnd,
                    None => Verdict::Open(items),
                },
            )
        })
    };
    let take = |env: &mut Env, choice: &Kept| {
        take.visit(env, |place, take| {
            take.call1((&place.engine, &**choice)).map(drop)
        })
    };
    let found = place.work(|env| {
        let search = match &cost {
            Some(cost) => Search::best_first(|env| {
                cost.visit(env, |place, cost| cost.call1((&place.engine,))?.extract())
            }),
            None => Search::depth_first(),
        };
        RuleSystem::current(env)?.search(
            env,
            search
                .solutions(solutions.unwrap_or(usize::MAX))
                .worlds(worlds),
            take,
            judge,
        )
    })?;
    let bound = |kept: &Kept| kept.bind(py).clone();
    Ok(found
        .iter()
        .map(|one| (bound(&one.value), one.choices.iter().map(bound).collect()))
        .collect())
}

pub(crate) fn export(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::export!(
        module,
        open_world,
        find_world,
        world_exists,
        world_name,
        enter,
        leave,
        drop_world,
        changes,
        commit,
        merge,
        search
    )
}
