#[derive(o3::Fact)]
struct Applicant {
    name: String,
    score: u32,
}

#[derive(o3::Fact)]
struct Approved {
    who: String,
}

fn main() {
    let _ = o3::rule!(test: Applicant { name }, if score > 1 => Approved { who: name });
    let _ = o3::rule!(misspelt: Applicant { name }, not Approved { who: nmae } => Approved { who: name });
    let _ = o3::rule!(hidden: exists (Applicant { name }, if name != "") => Approved { who: name });
    let _ = o3::rule!(twice: Applicant { name }, let name = 1 => Approved { who: name });
    let _ = o3::rule!(key: let n = count() by who over Applicant => Approved { who });
}
