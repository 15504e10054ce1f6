//! rig's requests, on our own HTTP client: never redirected, bounded in time and size, and with no URL in an error.

use std::future::ready;
use std::io;

use bytes::Bytes;
use futures_util::stream;
use http::{Request, Response};
use rig_core::http_client::{
    Error, HttpClientExt, LazyBody, MultipartForm, Result, StreamingResponse,
};

use crate::chain::{Api, BodyError, MAX_REPLY};

pub struct Transport(pub Api);

fn failure(cause: impl Into<String>) -> Error {
    Error::instance(io::Error::other(cause.into()))
}

impl HttpClientExt for Transport {
    fn send<T: Into<Bytes> + Send, U: From<Bytes> + Send + 'static>(
        &self,
        _: Request<T>,
    ) -> impl Future<Output = Result<Response<LazyBody<U>>>> + Send + 'static {
        ready(Err(failure("only streamed replies are asked for")))
    }

    fn send_multipart<U: From<Bytes> + Send + 'static>(
        &self,
        _: Request<MultipartForm>,
    ) -> impl Future<Output = Result<Response<LazyBody<U>>>> + Send + 'static {
        ready(Err(failure("no files are sent")))
    }

    async fn send_streaming<T: Into<Bytes> + Send>(
        &self,
        request: Request<T>,
    ) -> Result<StreamingResponse> {
        let (head, body) = request.into_parts();
        let Api {
            client, endpoint, ..
        } = &self.0;
        let request = client
            .request(head.method, head.uri.to_string())
            .headers(head.headers)
            .body(body.into());
        let response = request
            .send()
            .await
            .map_err(|error| failure(endpoint.explain(error)))?;
        let status = response.status();
        let headers = response.headers().clone();
        let pieces = stream::try_unfold(
            (response, endpoint.clone(), 0),
            |(mut response, endpoint, total)| async move {
                match response.chunk().await.map_err(|error| {
                    failure(format!("its reply broke off: {}", endpoint.explain(error)))
                })? {
                    Some(piece) if total + piece.len() > MAX_REPLY => {
                        Err(failure(BodyError::TOO_LARGE))
                    }
                    Some(piece) => Ok(Some((
                        piece.clone(),
                        (response, endpoint, total + piece.len()),
                    ))),
                    None => Ok(None),
                }
            },
        );
        let mut response: StreamingResponse = Response::new(Box::pin(pieces));
        (*response.status_mut(), *response.headers_mut()) = (status, headers);
        Ok(response)
    }
}
