#[derive(o3::Fact)]
enum Job {
    Salaried,
}

#[derive(o3::Atom)]
enum Pay {
    Hourly(u32),
}

#[derive(o3::Fact)]
struct Shift {
    start: std::time::Instant,
}

#[derive(o3::Fact)]
struct Worker {
    #[o3(primary)]
    name: String,
}

fn main() {}
