#[derive(o3::Fact)]
struct Applicant {
    name: String,
    score: u32,
}

#[derive(o3::Fact)]
struct Approved {
    who: String,
    limit: u32,
}

fn main() {
    let _ = o3::rule!(unknown: Applicant { name, socre: 1 } => Approved { who: name, .. });
    let _ = o3::rule!(concluded: Applicant { name } => Approved { whom: name, .. });
    let _ = o3::rule!(missing: Applicant { name } => Approved { who: name });
}
