//! A matcher of your own, on the public API alone. It keeps the tanks that are over their limit, in every world, and
//! looks only at the objects that have changed.

use o3::prelude::*;
use o3::store::Map;
use o3::{Changed, Result, Subscription};

#[derive(Clone, Copy)]
struct Overflows {
    tanks: ObjectId,
    matches: Subscription<Map<ObjectId, ()>>,
}

impl Overflows {
    /// How many tanks match, and how many objects it took a look at to know.
    fn count(self, env: &mut Env) -> Result<(usize, usize)> {
        self.matches.update(env, |env, matches, changed| {
            let objects = match changed {
                Changed::Objects(objects) => objects,
                _ => env.members(&[self.tanks]),
            };
            for &object in &objects {
                if env.is_member(self.tanks, object) && overflows(env, object)? {
                    matches.insert(object, ());
                } else {
                    matches.remove(&object);
                }
            }
            Ok((matches.len(), objects.len()))
        })
    }
}

fn overflows(env: &mut Env, tank: ObjectId) -> Result<bool> {
    Ok(env.object(tank).get::<i64>("level")? > env.object(tank).get("limit")?)
}

/// The counts at first, in a what-if, and after that.
fn counts() -> Result<[(usize, usize); 3]> {
    let mut env = Env::new();
    let tanks = env.assert_object(NewObject::new())?;
    let mut all = Vec::new();
    for level in 0..1000 {
        let tank = env.assert_object(NewObject::new().slot("level", level).slot("limit", 989))?;
        env.add_member(tanks, tank)?;
        all.push(tank);
    }
    let overflows = Overflows {
        tanks,
        matches: Subscription::new(&mut env)?,
    };

    let at_first = overflows.count(&mut env)?;
    let if_filled = env.what_if(|env| {
        env.object(all[0]).set("level", 2000)?;
        overflows.count(env)
    })?;
    Ok([at_first, if_filled, overflows.count(&mut env)?])
}

fn main() -> Result<()> {
    for (when, (matches, looks)) in ["at first", "if one is filled", "afterwards"]
        .into_iter()
        .zip(counts()?)
    {
        println!("{when}: {matches} tanks overflow; objects looked at: {looks}");
    }
    Ok(())
}

#[test]
fn a_what_if_costs_what_it_changes() {
    assert_eq!(counts().unwrap(), [(10, 1000), (11, 1), (10, 0)]);
}
