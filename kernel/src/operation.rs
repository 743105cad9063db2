//! The kernel operations, and a call of one.

use std::fmt;

use crate::{ErrorKind, ObjectId, Options, Result, Symbol, Value, Values, WorldId};

/// What an operation answers: some values, or `None` for what is absent.
pub type Answer = Option<Values>;

macro_rules! operations {
    ($($(#[$doc:meta])* $variant:ident $name:literal $(($($argument:ty),*))?,)*) => {
        /// A kernel operation of the object protocol or the world protocol.
        /// [`Request`] says what each takes and answers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Operation {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        /// An operation with its arguments.
        #[derive(Clone, Copy, Debug)]
        #[non_exhaustive]
        pub enum Request<'a> {
            $($(#[$doc])* $variant $(($($argument),*))?,)*
        }

        impl Operation {
            /// Every operation.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name that options and scripts use, such as `slotquery`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl Request<'_> {
            /// The operation that is asked for.
            #[inline(always)]
            pub fn operation(self) -> Operation {
                match self {
                    $(Self::$variant { .. } => Operation::$variant,)*
                }
            }
        }
    };
}

operations! {
    /// Fills a new object's slots, by `SlotUpdate`. Answers the object.
    ObjectAssert "objectassert" (&'a [(Symbol, Values)]),
    /// Deletes the object. Answers the object.
    ObjectDestroy "objectdestroy",
    /// Answers the names of the object's slots.
    ObjectQuery "objectquery",
    /// Adds a slot without values, unless it is there. Answers its values.
    SlotAssert "slotassert" (&'a Symbol),
    /// Answers a slot's values, by `SlotInherit` if it has none or they are to be combined.
    SlotQuery "slotquery" (&'a Symbol),
    /// Replaces a slot's values, after `SlotAssert` if it is new. Every write of values ends here.
    /// Answers the values.
    SlotUpdate "slotupdate" (&'a Symbol, &'a Values),
    /// Deletes a slot. Answers the values that it had.
    SlotDestroy "slotdestroy" (&'a Symbol),
    /// Answers a slot's values with inheritance, combining and memoising applied.
    SlotInherit "slotinherit" (&'a Symbol),
    /// Adds a value to a slot, or with the `delete` option makes it the only one. Answers the value.
    ValueAssert "valueassert" (&'a Symbol, &'a Value),
    /// Answers the first of a slot's values that matches the given one.
    ValueQuery "valuequery" (&'a Symbol, &'a Value),
    /// Takes all matching values out of a slot. Answers them.
    ValueDestroy "valuedestroy" (&'a Symbol, &'a Value),
    /// Answers the value of the named option, for a slot or for the node itself.
    OptionsQuery "optionsquery" (&'a Symbol, Option<&'a Symbol>),
    /// Runs the methods among a slot's values with these arguments. Answers the combined result.
    SendMessage "sendmessage" (&'a Symbol, &'a [Value]),
    /// Brings a new world into being. Answers the world.
    WorldAssert "worldassert",
    /// Deletes the world and its subworlds. Answers the world.
    WorldDestroy "worlddestroy",
    /// Answers the world's superworlds.
    WorldQuery "worldquery",
    /// Answers the object that a name stands for in the world.
    InheritObject "inheritobject" (&'a Symbol),
    /// Says that a commit or merge has changed the object, which is now as that will leave it. An error
    /// refuses the whole commit or merge. Answers the object.
    ObjectMerge "objectmerge",
}

impl Operation {
    /// The bits of the operations that decide what an object looks like.
    pub(crate) const READS: u32 =
        Self::ObjectQuery.bit() | Self::SlotQuery.bit() | Self::SlotInherit.bit();

    /// The operation with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|op| op.name() == name)
    }

    #[inline(always)]
    pub(crate) const fn bit(self) -> u32 {
        1 << self as u32
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What an operation is applied to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Node {
    /// An object, in the current world.
    Object(ObjectId),
    /// A world.
    World(WorldId),
}

impl From<ObjectId> for Node {
    #[inline(always)]
    fn from(object: ObjectId) -> Self {
        Self::Object(object)
    }
}

impl From<WorldId> for Node {
    fn from(world: WorldId) -> Self {
        Self::World(world)
    }
}

impl From<Node> for Value {
    fn from(node: Node) -> Self {
        match node {
            Node::Object(object) => object.into(),
            Node::World(world) => world.into(),
        }
    }
}

/// A request, the node that it is for, and the options given with it. It only borrows, so making and
/// passing one costs nothing.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    node: Node,
    request: Request<'a>,
    options: &'a Options,
}

impl<'a> Call<'a> {
    /// A call without options.
    #[inline(always)]
    pub fn new(node: impl Into<Node>, request: Request<'a>) -> Self {
        Self {
            node: node.into(),
            request,
            options: Options::none(),
        }
    }

    /// The same call with other options.
    #[inline(always)]
    #[must_use]
    pub fn with_options(self, options: &'a Options) -> Self {
        Self { options, ..self }
    }

    /// Another request to the same node, with the same options.
    #[inline(always)]
    #[must_use]
    pub fn with_request(self, request: Request<'a>) -> Self {
        Self { request, ..self }
    }

    /// The object or world that the call is for.
    #[inline(always)]
    pub fn node(self) -> Node {
        self.node
    }

    /// The operation and its arguments.
    #[inline(always)]
    pub fn request(self) -> Request<'a> {
        self.request
    }

    /// The operation.
    #[inline(always)]
    pub fn operation(self) -> Operation {
        self.request.operation()
    }

    /// The options given with the call.
    #[inline(always)]
    pub fn options(self) -> &'a Options {
        self.options
    }

    /// The node, which must be an object.
    #[inline(always)]
    pub fn object(self) -> Result<ObjectId> {
        match self.node {
            Node::Object(object) => Ok(object),
            node => Err(wrong_node(self.operation(), node)),
        }
    }

    /// The node, which must be a world.
    pub fn world(self) -> Result<WorldId> {
        match self.node {
            Node::World(world) => Ok(world),
            node => Err(wrong_node(self.operation(), node)),
        }
    }

    /// The slot that the operation concerns, if it concerns one.
    #[inline]
    pub fn slot(self) -> Option<&'a Symbol> {
        use Request::*;
        match self.request {
            SlotAssert(slot) | SlotQuery(slot) | SlotDestroy(slot) | SlotInherit(slot) => {
                Some(slot)
            }
            ValueAssert(slot, _) | ValueQuery(slot, _) | ValueDestroy(slot, _) => Some(slot),
            SlotUpdate(slot, _) | SendMessage(slot, _) => Some(slot),
            OptionsQuery(_, slot) => slot,
            _ => None,
        }
    }

    /// The values that the operation writes, seeks or sends. Other operations have none.
    pub fn values(self) -> &'a [Value] {
        use Request::*;
        match self.request {
            SlotUpdate(_, values) => values,
            SendMessage(_, arguments) => arguments,
            ValueAssert(_, value) | ValueQuery(_, value) | ValueDestroy(_, value) => {
                std::slice::from_ref(value)
            }
            _ => &[],
        }
    }
}

#[cold]
fn wrong_node(operation: Operation, node: Node) -> crate::Error {
    let node = node.into();
    ErrorKind::WrongNode { operation, node }.into()
}
