use o3::{Env, Procedure};

struct Own;

fn main() {
    Procedure::new("borrows", |text: &str| text.len());
    Procedure::new("shares", |_: &Env, n: i64| n);
    Procedure::new("late", |n: i64, _: &mut Env| n);
    Procedure::new("first", |_: Own| 1);
    Procedure::new("second", |n: i64, _: Own| n);
    Procedure::new("result", |_: i64| Own);
    Procedure::new("error", |text: String| text.parse::<i64>());
    let mut calls = 0;
    Procedure::new("changes", move || calls += 1);
}
