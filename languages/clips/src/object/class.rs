//! Classes and their slots.

use std::sync::{Arc, LazyLock, OnceLock};

use o3_flavours::Record;
use o3_kernel::plumbing::Bindings;
use o3_kernel::{Env, Hook, LanguageId, LanguageObject, Operation, Result, Symbol, Value};

use super::{Instance, handler, instance, precedence};
use crate::constraint::Slot;
use crate::construct::Definition;
use crate::error::{in_use, misuse, slot_error, unknown};
use crate::form::Form;
use crate::program::{Program, define_kind, rules};
use crate::registry::{MAIN, Name, Registry, Sort};
use crate::value::{Type, nil};

/// How many superclasses a class may have in all.
const ANCESTRY_LIMIT: usize = 256;

pub(crate) struct Class {
    pub(crate) name: Name,
    pub(crate) direct: Vec<Name>,
    /// Itself and then all its superclasses, most specific first.
    pub(crate) lineage: Vec<Name>,
    pub(crate) is_system: bool,
    pub(crate) is_reactive: bool,
    /// The flavour of its instances, unless it is abstract.
    pub(crate) kind: Option<LanguageId>,
    /// Those that it inherits, and then its own.
    pub(crate) slots: Vec<Arc<ClassSlot>>,
    /// What [`types`](Self::types) answers, once it has been asked.
    types: OnceLock<u16>,
    /// The names of its slots, if they are many and one has been sought.
    names: OnceLock<Bindings<Symbol, ()>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    ReadWrite,
    ReadOnly,
    InitialiseOnly,
}

#[derive(Clone)]
pub(crate) struct ClassSlot {
    pub(crate) declared: Slot,
    pub(crate) owner: Name,
    pub(crate) access: Access,
    pub(crate) is_shared: bool,
    pub(crate) is_reactive: bool,
    pub(crate) is_public: bool,
    is_inherited: bool,
    /// The message that gives it a value when an instance is made.
    pub(crate) setter: Symbol,
    /// Whether it has a `get-` handler, and a `put-` handler.
    pub(super) accessors: [bool; 2],
}

o3_kernel::portable! { struct Class { name, direct, lineage, is_system, is_reactive, kind, slots } without { types, names } }
o3_kernel::portable! { enum Access { 0 => ReadWrite, 1 => ReadOnly, 2 => InitialiseOnly } }
o3_kernel::portable! {
    struct ClassSlot {
        declared, owner, access, is_shared, is_reactive, is_public, is_inherited, setter,
        accessors,
    }
}

/// What the flavours of all classes do on a message, and on a deletion.
static HOOKS: LazyLock<[Hook; 2]> =
    LazyLock::new(|| [Hook::new(handler::receive), Hook::new(instance::destroy)]);

impl Class {
    pub(crate) fn system() -> Registry<Arc<Self>> {
        #[rustfmt::skip]
        const LINEAGES: [&[&str]; 16] = [
            &["FLOAT", "NUMBER", "PRIMITIVE"], &["INTEGER", "NUMBER", "PRIMITIVE"],
            &["SYMBOL", "LEXEME", "PRIMITIVE"], &["STRING", "LEXEME", "PRIMITIVE"], &["MULTIFIELD", "PRIMITIVE"],
            &["EXTERNAL-ADDRESS", "ADDRESS", "PRIMITIVE"], &["FACT-ADDRESS", "ADDRESS", "PRIMITIVE"],
            &["INSTANCE-ADDRESS", "INSTANCE", "ADDRESS", "PRIMITIVE"], &["INSTANCE-NAME", "INSTANCE", "PRIMITIVE"],
            &[], &["PRIMITIVE"], &["NUMBER", "PRIMITIVE"], &["LEXEME", "PRIMITIVE"], &["ADDRESS", "PRIMITIVE"],
            &["INSTANCE", "PRIMITIVE"], &["USER"],
        ];
        let mut classes = Registry::new(Sort::Class);
        for names in LINEAGES {
            let lineage: Vec<_> = names
                .iter()
                .chain(&["OBJECT"])
                .map(|name| Self::system_name(name))
                .collect();
            let class = Self {
                name: lineage[0].clone(),
                direct: lineage.iter().skip(1).take(1).cloned().collect(),
                lineage,
                is_system: true,
                is_reactive: false,
                kind: None,
                slots: Vec::new(),
                types: OnceLock::new(),
                names: OnceLock::new(),
            };
            classes.insert(class.name.clone(), Arc::new(class), None);
        }
        classes
    }

    pub(crate) fn link(links: &mut o3_kernel::image::Links) {
        links.hook("clips: sendmessage".into(), &HOOKS[0]);
        links.hook("clips: objectdestroy".into(), &HOOKS[1]);
    }

    pub(crate) fn system_name(name: &str) -> Name {
        Name {
            module: MAIN.into(),
            local: name.into(),
        }
    }

    pub(crate) fn slot(&self, name: &Symbol) -> Option<&Arc<ClassSlot>> {
        if self.slots.len() <= 8 {
            return self.slots.iter().find(|slot| slot.declared.name == *name);
        }
        let names = || {
            self.slots
                .iter()
                .map(|slot| slot.declared.name.clone())
                .collect()
        };
        Some(&self.slots[self.names.get_or_init(names).positions(name).last()?])
    }

    pub(crate) fn is_a(&self, other: &Name) -> bool {
        self.lineage.contains(other)
    }

    /// The class of an instance, by its name or address, or else of a value's type.
    pub(crate) fn of(env: &mut Env, value: &Value) -> Result<Arc<Self>> {
        if let Value::Object(object) = value
            && let Some(class) = Program::class_of(env, *object)
        {
            return Ok(class.clone());
        }
        match Type::of(env, value) {
            Type::InstanceName | Type::InstanceAddress => Ok(Instance::of(env, value)?.class),
            other => {
                let class = Program::of(env)
                    .classes
                    .get(&Self::system_name(other.name()));
                class
                    .cloned()
                    .ok_or_else(|| misuse("this has no value, and so no class"))
            }
        }
    }

    /// Whether a value is of this class. An instance is also of the type of its name or address.
    pub(crate) fn includes(&self, env: &mut Env, value: &Value) -> bool {
        let of_value = Type::of(env, value);
        self.types(env) >> of_value as u16 & 1 == 1
            || matches!(of_value, Type::InstanceName | Type::InstanceAddress)
                && Self::of(env, value).is_ok_and(|class| class.is_a(&self.name))
    }

    /// A bit for each type whose values are of this class.
    fn types(&self, env: &Env) -> u16 {
        *self.types.get_or_init(|| {
            let is_under = |name| {
                Program::of(env)
                    .classes
                    .get(&Self::system_name(name))
                    .is_some_and(|class| class.is_a(&self.name))
            };
            Type::NAMED
                .iter()
                .map(|&(name, one)| u16::from(is_under(name)) << one as u16)
                .sum()
        })
    }

    /// The classes directly under this one, oldest first.
    pub(crate) fn subclasses(&self, program: &Program) -> Vec<Arc<Self>> {
        let classes = program.classes.iter().map(|(_, class)| class);
        classes
            .filter(|class| class.direct.contains(&self.name))
            .cloned()
            .collect()
    }

    /// Some classes and all under them, each once, depth first.
    pub(crate) fn with_descendants(
        program: &Program,
        mut pending: Vec<Arc<Self>>,
    ) -> Vec<Arc<Self>> {
        let mut all = Vec::<Arc<Self>>::new();
        pending.reverse();
        while let Some(class) = pending.pop() {
            if all.iter().all(|seen| seen.name != class.name) {
                pending.extend(class.subclasses(program).into_iter().rev());
                all.push(class);
            }
        }
        all
    }
}

pub(crate) fn define_class(env: &mut Env, definition: &Definition<'_>) -> Result<()> {
    let (name, parts) = definition.named(env)?;
    let Some((Some(("is-a", parents @ [_, ..])), parts)) = parts
        .split_first()
        .map(|(first, rest)| (first.headed(), rest))
    else {
        return Err(definition
            .form
            .expected("(defclass name (is-a superclass ...) slot ...)"));
    };
    let program = Program::of(env);
    let parent = |form: &Form| {
        let word = form.need_symbol("the name of a class")?;
        let class = program
            .class(&name.module, word.as_str())
            .filter(|class| !class.is_a(&name));
        class.ok_or_else(|| form.blame(unknown("class", word)))
    };
    let parents = parents.iter().map(parent).collect::<Result<Vec<_>>>()?;
    let direct: Vec<_> = parents.iter().map(|parent| parent.name.clone()).collect();
    let ancestors = precedence::superclasses(program, &direct).ok_or_else(|| {
        misuse("these superclasses cannot be put in an order that suits them all")
    })?;
    if ancestors.len() > ANCESTRY_LIMIT {
        let (what, limit) = ("superclasses of one class", ANCESTRY_LIMIT);
        return Err(crate::ClipsError::TooLarge { what, limit }.into());
    }

    let (mut role, mut reactive, mut slots) = (None, None, Vec::<Arc<ClassSlot>>::new());
    let mut names = Bindings::default();
    for part in parts {
        match part.need_headed("a slot, (role ...) or (pattern-match ...)")? {
            ("role", [word]) if word.is("abstract") || word.is("concrete") => {
                role = Some(word.is("concrete"))
            }
            ("pattern-match", [word]) if word.is("reactive") || word.is("non-reactive") => {
                reactive = Some(word.is("reactive"))
            }
            ("message-handler", _) => {}
            _ => {
                let slot = read_slot(env, &name, &ancestors, &names, part)
                    .map_err(|error| part.blame(error))?;
                names.push(slot.declared.name.clone(), ());
                slots.push(Arc::new(slot));
            }
        }
    }
    let first = &parents[0];
    let is_concrete = role.unwrap_or(first.is_system || first.kind.is_some());
    let is_reactive = reactive
        .unwrap_or(is_concrete && (first.is_system || first.is_reactive || first.kind.is_none()));
    for ancestor in &ancestors {
        let is_new = |slot: &&Arc<ClassSlot>| {
            slot.owner == ancestor.name && slot.is_inherited && !names.has(&slot.declared.name)
        };
        let inherited: Vec<_> = ancestor.slots.iter().filter(is_new).cloned().collect();
        inherited
            .iter()
            .for_each(|slot| names.push(slot.declared.name.clone(), ()));
        slots.splice(0..0, inherited);
    }

    if Program::of(env).classes.get(&name).is_some() {
        undefine_class(env, &name)?;
    }
    let kind = is_concrete
        .then(|| define_kind(env, &name, |word| flavour(word, &name, &slots)))
        .transpose()?;
    let lineage = [name.clone()]
        .into_iter()
        .chain(ancestors.iter().map(|class| class.name.clone()))
        .collect();
    let class = Arc::new(Class {
        name: name.clone(),
        direct,
        lineage,
        is_system: false,
        is_reactive,
        kind,
        slots,
        types: OnceLock::new(),
        names: OnceLock::new(),
    });
    let program = Program::edit(env);
    program.handlers.add_accessors(&class);
    kind.into_iter()
        .for_each(|kind| program.class_of_kind.insert(kind, class.clone()));
    program
        .classes
        .insert(name, class, definition.source.clone());
    Ok(())
}

/// `name` and `is-a`, which no class may declare, are slots like the others, so that patterns read them.
fn flavour(word: Symbol, name: &Name, slots: &[Arc<ClassSlot>]) -> LanguageObject {
    let record = Record::new(word)
        .slot("name")
        .slot_or("is-a", Value::symbol(&name.local));
    let record = slots
        .iter()
        .fold(record, |record, slot| match slot.declared.is_multi {
            true => record.multiple(&slot.declared.name),
            false => record.slot_or(&slot.declared.name, nil()),
        });
    LanguageObject::from(record)
        .replace_with(Operation::SendMessage, HOOKS[0].clone())
        .wrap_with(Operation::ObjectDestroy, HOOKS[1].clone())
}

fn read_slot(
    env: &mut Env,
    class: &Name,
    ancestors: &[Arc<Class>],
    earlier: &Bindings<Symbol, ()>,
    form: &Form,
) -> Result<ClassSlot> {
    let parts = form.list().unwrap_or_default();
    let facet = |name: &str| {
        parts
            .iter()
            .find_map(|part| part.headed().filter(|(head, _)| *head == name)?.1.first())
    };
    let says = |name: &str, word: &str| facet(name).map(|value| value.is(word));
    let name = parts
        .get(1)
        .unwrap_or(form)
        .need_symbol("(slot name ...)")?;
    if name == *"name" || name == *"is-a" || earlier.has(&name) {
        return Err(slot_error(&class.local, &name, "is there already"));
    }
    let inherited = ancestors.iter().find_map(|class| {
        class
            .slot(&name)
            .filter(|slot| slot.owner == class.name && slot.is_inherited)
    });
    let base = inherited.filter(|_| says("source", "composite") == Some(true));
    let is_facet = |name: &str, values: &[Form]| {
        let choices: &[&str] = match name {
            "storage" => &["local", "shared"],
            "access" => &["read-write", "read-only", "initialize-only"],
            "propagation" => &["inherit", "no-inherit"],
            "source" => &["exclusive", "composite"],
            "pattern-match" => &["reactive", "non-reactive"],
            "visibility" => &["private", "public"],
            "create-accessor" => &["read", "write", "read-write"],
            _ => &[],
        };
        matches!(values, [value] if choices.iter().any(|choice| value.is(choice))
            || name == "create-accessor" && value.is_variable("NONE")
            || name == "override-message")
    };
    let declared = Slot::read(
        env,
        &class.local,
        form,
        base.map(|base| &base.declared),
        is_facet,
    )?;
    let access = match facet("access").and_then(Form::word) {
        Some("read-only") => Access::ReadOnly,
        Some("initialize-only") => Access::InitialiseOnly,
        Some(_) => Access::ReadWrite,
        None => base.map_or(Access::ReadWrite, |base| base.access),
    };
    let accessors = facet("create-accessor").map(|value| {
        ["read", "write"].map(|part| value.word().is_some_and(|word| word.contains(part)))
    });
    let setter = facet("override-message")
        .and_then(Form::word)
        .map(Symbol::new);
    Ok(ClassSlot {
        declared,
        owner: class.clone(),
        access,
        is_shared: says("storage", "shared").unwrap_or(base.is_some_and(|base| base.is_shared)),
        is_reactive: says("pattern-match", "reactive")
            .unwrap_or(base.is_none_or(|base| base.is_reactive)),
        is_public: says("visibility", "public").unwrap_or(base.is_some_and(|base| base.is_public)),
        is_inherited: says("propagation", "inherit").unwrap_or(true),
        setter: setter.unwrap_or_else(|| format!("put-{name}").into()),
        accessors: accessors.unwrap_or([true, access != Access::ReadOnly]),
    })
}

/// Takes a class away with all under it, unless any of them has an instance.
pub(crate) fn undefine_class(env: &mut Env, name: &Name) -> Result<()> {
    let program = Program::of(env);
    let doomed = Class::with_descendants(
        program,
        program.classes.get(name).cloned().into_iter().collect(),
    );
    let system = rules(env)?.0;
    for class in &doomed {
        if class.is_system || class.kind.map_or(Ok(0), |kind| system.count(env, kind))? > 0 {
            return Err(in_use("class", &name.local));
        }
    }
    for class in doomed {
        let program = Program::edit(env);
        program.classes.remove(&class.name);
        program.handlers.remove_class(&class.name);
        if let Some(kind) = class.kind.filter(|&kind| env.delete_language(kind).is_ok()) {
            Program::edit(env).class_of_kind.remove(&kind);
        }
    }
    Ok(())
}
