//! Finding the option in force: the call's, else the slot's, the object's, the flavour's, the world's.

use crate::options::Customs;
use crate::{
    Call, Context, Env, FromValue, Node, Options, Request, Result, Setting, Symbol, Timing, Value,
    setting,
};

impl Env {
    /// Adds an option that scripts may then give. `default` is its value where nothing sets it.
    pub fn declare_option(&mut self, name: impl Into<Symbol>, default: impl Into<Value>) {
        let (name, default) = (name.into(), default.into());
        if default.is_true() {
            self.customs.settings |= setting::bit_of(name.as_str());
        }
        self.options.insert(name, default);
    }

    /// Whether `name` is a declared option or names demons, as `before-slotquery` does.
    pub fn is_option(&self, name: &Symbol) -> bool {
        self.options.contains_key(name) || Timing::of_option(name.as_str()).is_some()
    }

    /// The value in force of a setting, for a node or one of its slots and a call with the options
    /// `given`. It is `None` if nothing sets it and its default is false or the standard behaviour.
    #[inline]
    pub fn setting<T: FromValue>(
        &mut self,
        node: impl Into<Node>,
        slot: Option<&Symbol>,
        setting: &Setting<T>,
        given: &Options,
    ) -> Result<Option<T>> {
        if !self.may_be_set(setting, given) {
            return Ok(None);
        }
        let value = match given.get(setting) {
            Some(value) => Some(value.clone()),
            None => {
                let name = Symbol::new(setting.name());
                let query = Call::new(node, Request::OptionsQuery(&name, slot));
                let answer = self.apply_quietly(query.with_options(given))?;
                answer.and_then(|values| values.first().cloned())
            }
        };
        convert(setting, value.as_ref())
    }

    /// If not, the setting has its standard value everywhere.
    #[doc(hidden)]
    #[inline]
    pub fn may_be_set<T>(&self, setting: &Setting<T>, given: &Options) -> bool {
        (self.customs.settings | given.customs().settings) & setting.bit != 0
    }

    /// A setting that steers inheritance, and so is not itself inherited.
    pub(crate) fn local_setting<T: FromValue>(
        &self,
        call: Call<'_>,
        setting: &Setting<T>,
    ) -> Result<Option<T>> {
        if !self.may_be_set(setting, call.options()) {
            return Ok(None);
        }
        let standing =
            || self.find_standing(call.node(), call.slot(), |options| options.get(setting));
        convert(setting, call.options().get(setting).or_else(standing))
    }

    /// The first thing that `pick` finds in the options that stand on a slot, and then on its node.
    #[inline]
    pub(crate) fn find_standing<'a, T>(
        &'a self,
        node: Node,
        slot: Option<&Symbol>,
        mut pick: impl FnMut(&'a Options) -> Option<T>,
    ) -> Option<T> {
        let world = match node {
            Node::World(world) => world,
            Node::Object(object) => {
                let found = (slot.and_then(|slot| self.find_on_slot(object, slot, &mut pick)))
                    .or_else(|| self.stored_options(object, None).find_map(&mut pick))
                    .or_else(|| pick(&self.protocol_of(object).ok()?.settings));
                if found.is_some() {
                    return found;
                }
                self.world
            }
        };
        let lineage = self
            .lineage(world)
            .take_while(|_| self.worlds.customs != Customs::NONE);
        lineage
            .filter_map(|world| self.worlds.get(world))
            .find_map(|world| pick(&world.options))
    }

    /// The first thing that `pick` finds in a slot's own options, or those its flavour declares for it.
    #[inline]
    pub(crate) fn find_on_slot<'a, T>(
        &'a self,
        object: crate::ObjectId,
        slot: &Symbol,
        mut pick: impl FnMut(&'a Options) -> Option<T>,
    ) -> Option<T> {
        (self.stored_options(object, Some(slot)).find_map(&mut pick))
            .or_else(|| pick(self.protocol_of(object).ok()?.slot_settings.get(slot)?))
    }

    /// For each [`Timing`], the nearest options that have demons for this call.
    #[inline]
    pub(crate) fn demons_in_force<'a>(&'a self, call: Call<'a>) -> [Option<&'a Options>; 3] {
        let operation = call.operation();
        let mut nearest = [None; 3];
        let mut enabled = None;
        let mut consider = |options: &'a Options| {
            enabled = enabled.or_else(|| options.get(&setting::DEMONS).map(Value::is_true));
            for demon in options
                .all_demons()
                .iter()
                .filter(|d| d.operation == operation)
            {
                nearest[demon.timing as usize].get_or_insert(options);
            }
            None::<()>
        };
        consider(call.options());
        if self.customs.operations & operation.bit() != 0 {
            self.find_standing(call.node(), call.slot(), consider);
        }
        let may_run =
            |options: &&Options| enabled == Some(true) || std::ptr::eq(*options, call.options());
        Timing::ALL.map(|timing| nearest[timing as usize].filter(may_run))
    }
}

/// False means "not set" to a setting whose type has no place for it.
fn convert<T: FromValue>(setting: &Setting<T>, value: Option<&Value>) -> Result<Option<T>> {
    match value.map(Value::to).transpose() {
        Err(_) if value == Some(&Value::Bool(false)) => Ok(None),
        converted => converted.map_err(|e| e.within(Context::Option(setting.name().into()))),
    }
}
