//! Tests of type and equality.

use o3_kernel::Value;

use super::Library;
use crate::tables::types::Type;

pub(super) fn define(library: &mut Library) {
    use Type::*;
    let tests: [(&str, &[Type]); 13] = [
        ("numberp", &[Integer, Float]),
        ("integerp", &[Integer]),
        ("floatp", &[Float]),
        ("lexemep", &[Symbol, String]),
        ("symbolp", &[Symbol]),
        ("stringp", &[String]),
        ("multifieldp", &[Multifield]),
        ("pointerp", &[ExternalAddress]),
        ("external-addressp", &[ExternalAddress]),
        ("fact-addressp", &[FactAddress]),
        ("instancep", &[InstanceAddress, InstanceName]),
        ("instance-addressp", &[InstanceAddress]),
        ("instance-namep", &[InstanceName]),
    ];
    for (name, types) in tests {
        library.add(name, 1..=1, |env, a| {
            Ok(types.contains(&Type::of(env, &a[0])))
        });
    }
    library.add("evenp", 1..=1, |_, a| Ok(a.integer(0)? % 2 == 0));
    library.add("oddp", 1..=1, |_, a| Ok(a.integer(0)? % 2 != 0));
    library.add("eq", 2.., |_, a| {
        Ok(a[1..].iter().all(|other| *other == a[0]))
    });
    library.add("neq", 2.., |_, a| Ok(!a[1..].contains(&a[0])));
    library.add("not", 1..=1, |_, a| Ok(!a[0].is_true()));
    library.add("and", .., |_, a| Ok(a.iter().all(Value::is_true)));
    library.add("or", .., |_, a| Ok(a.iter().any(Value::is_true)));
}
