//! What the slots of a rule system say. They are read again whenever one of them changes.

use o3_interface::Objects;
use o3_kernel::{Change, Env, ObjectId, Procedure, Read, Reads, Result, Symbol, Value};

use crate::library::with_delegates;
use crate::rule::DEFAULT_GROUP;
use crate::{Library, Strategy};

#[derive(Clone)]
pub(crate) struct Wiring {
    pub(crate) library: Library,
    /// The rule base and the fact base, each followed by the collections that it delegates to.
    pub(crate) rules: Vec<ObjectId>,
    pub(crate) facts: Vec<ObjectId>,
    pub(crate) strategy: Strategy,
    pub(crate) group: Symbol,
    pub(crate) listener: Option<Procedure>,
    reads: Reads,
}

impl Wiring {
    pub(crate) fn read(env: &mut Env, system: ObjectId) -> Result<Self> {
        let library = Library::of(env)?;
        let (wiring, reads) = env.tracking(|env| {
            let strategy = match env.object(system).find("conflict-resolver")? {
                Some(Value::Object(resolver)) => env.object(resolver).get("strategy")?,
                Some(named) => named.to()?,
                None => Strategy::default(),
            };
            Ok::<_, o3_kernel::Error>(Self {
                library,
                rules: collections(env, system, "rbase")?,
                facts: collections(env, system, "fbase")?,
                strategy,
                group: (env.object(system).find("group")?).unwrap_or_else(|| DEFAULT_GROUP.into()),
                listener: env.object(system).find::<Option<_>>("listener")?.flatten(),
                reads: Reads::default(),
            })
        });
        Ok(Self { reads, ..wiring? })
    }

    #[inline]
    pub(crate) fn is_affected_by(&self, env: &Env, change: &Change) -> bool {
        self.reads.iter().any(|read| match read {
            Read::Name(name) => env.object_name(change.object) == Some(name),
            read => *read == Read::Object(change.object),
        })
    }
}

fn collections(env: &mut Env, system: ObjectId, slot: &str) -> Result<Vec<ObjectId>> {
    let collection = env.object(system).get(slot)?;
    with_delegates(env, collection)
}
