//! The routes; docs/api.md describes them.

use std::net::IpAddr;
use std::time::Duration;

use axum::extract::rejection::JsonRejection;
use axum::extract::{DefaultBodyLimit, FromRequest, Path, Query, Request, State};
use axum::http::{HeaderValue, StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Json, Router};
use serde::Deserialize;

use super::access::{Access, is_own_host, is_own_page};
use super::crew::Action;
use super::events::{self, BATCH, Cursor};
use super::finished::{self, SoundingRange};
use super::health::Level;
use super::results::Lookup;
use super::state::PageState;
use crate::store::flying_lists::{ListFile, REFLIGHT_FILES, REMAINING_FILES, TARGET_FILES};
use crate::web::assets;

/// Room to acknowledge every alert of a flight at once.
const MAX_BODY_BYTES: usize = 1 << 20;
const BODY_PATIENCE: Duration = Duration::from_secs(20);

/// The address of ours that a client connected to.
#[derive(Clone, Copy)]
pub struct LocalAddress(pub IpAddr);

pub fn router(state: PageState, access: Access) -> Router {
    let downloads =
        REFLIGHT_FILES.iter().chain(&REMAINING_FILES).chain(&TARGET_FILES).fold(Router::new(), |router, file| {
            router.route(&format!("/api/{}", file.name), get(move |State(state)| list_file(state, file)))
        });
    downloads
        .route("/health", get(health))
        .route("/api/survey", get(|State(state): State<PageState>| async move { Json(state.axes()) }))
        .route("/api/alerts", get(|State(state): State<PageState>| async move { Json(state.alerts()) }))
        .route("/api/soundings", get(soundings))
        .route("/api/soundings/{sounding}", get(sounding))
        .route("/api/summaries", get(summaries))
        .route("/api/crew", get(|State(state): State<PageState>| async move { Json(state.crew()) }).post(act))
        .route("/api/events", get(events::stream))
        // The page's own files hold nothing of the survey, so they need no token.
        .route_layer(middleware::from_fn_with_state(access, require_token))
        .fallback(get(page_file))
        .layer(middleware::from_fn(guard))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state(state)
}

fn refuse(status: StatusCode, error: impl ToString) -> Response {
    (status, Json(serde_json::json!({ "error": error.to_string() }))).into_response()
}

async fn guard(Extension(LocalAddress(local)): Extension<LocalAddress>, request: Request, next: Next) -> Response {
    let host = request.headers().get(header::HOST).and_then(|host| host.to_str().ok());
    if !host.is_some_and(|host| is_own_host(host, local)) {
        return refuse(StatusCode::FORBIDDEN, "open the page by this machine's IP address, or as localhost");
    }
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

#[derive(Deserialize)]
struct Offered {
    token: Option<String>,
}

async fn require_token(
    State(access): State<Access>,
    Query(offered): Query<Offered>,
    request: Request,
    next: Next,
) -> Response {
    let authorization = request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    if access.admits(authorization.and_then(|value| value.strip_prefix("Bearer ")).or(offered.token.as_deref())) {
        return next.run(request).await;
    }
    let refusal = refuse(StatusCode::UNAUTHORIZED, "the token is missing or wrong");
    ([(header::WWW_AUTHENTICATE, "Bearer")], refusal).into_response()
}

async fn page_file(uri: Uri) -> Response {
    let name = match uri.path().trim_start_matches('/') {
        "" => "live.html",
        name => name,
    };
    let content_type = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    };
    match assets::live_file(name) {
        Some(content) => ([(header::CONTENT_TYPE, content_type)], content).into_response(),
        None => refuse(StatusCode::NOT_FOUND, "no such route"),
    }
}

async fn health(State(state): State<PageState>) -> Response {
    let health = state.health();
    let status = if health.level == Level::Alarm { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::OK };
    (status, Json(health)).into_response()
}

async fn list_file(state: PageState, file: &ListFile) -> Response {
    let headers = [(header::CONTENT_TYPE, file.content_type), (header::CONTENT_DISPOSITION, "attachment")];
    (headers, (file.render)(&state.alerts())).into_response()
}

async fn soundings(State(state): State<PageState>, Query(cursor): Query<Cursor>) -> Response {
    Json(state.changes(cursor.run.as_deref(), cursor.after, BATCH).get().await).into_response()
}

async fn sounding(State(state): State<PageState>, Path(sounding): Path<u64>) -> Response {
    match state.result_line(sounding).get().await {
        Ok(Some(line)) => ([(header::CONTENT_TYPE, "application/json")], line).into_response(),
        Ok(None) => refuse(StatusCode::NOT_FOUND, format!("sounding {sounding} has no stored result")),
        Err(error) => refuse(StatusCode::INTERNAL_SERVER_ERROR, format!("cannot read results.jsonl: {error}")),
    }
}

async fn summaries(State(state): State<PageState>, Query(range): Query<SoundingRange>) -> Response {
    match state.finished() {
        Some(survey) => Json(finished::summaries(survey, range).get().await).into_response(),
        None => refuse(StatusCode::NOT_FOUND, "only `view` has this route; use /api/soundings"),
    }
}

/// Taking only JSON also keeps out a form on another site, in a browser too old to say where it comes from.
async fn act(State(state): State<PageState>, request: Request) -> Response {
    if !is_own_page(request.headers()) {
        return refuse(StatusCode::FORBIDDEN, "another site's page may change nothing here");
    }
    let read: Result<Result<Json<Action>, JsonRejection>, _> =
        tokio::time::timeout(BODY_PATIENCE, Json::from_request(request, &())).await;
    match read {
        Err(_) => refuse(StatusCode::REQUEST_TIMEOUT, "the request did not end"),
        Ok(Err(rejection)) => refuse(rejection.status(), rejection.body_text()),
        Ok(Ok(Json(action))) => match Lookup::OnDisk(Box::new(move || state.act(action))).get().await {
            Ok(log) => Json(log).into_response(),
            Err(error) => refuse(StatusCode::CONFLICT, format!("{error:#}")),
        },
    }
}
