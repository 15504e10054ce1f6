//! rig's requests, on our own HTTP client: never redirected, bounded in time and size, and with no
//! URL in an error.

use std::future::ready;
use std::io;

use bytes::Bytes;
use futures_util::stream;
use http::{Request, Response};
use rig_core::http_client::{
    Error, HttpClientExt, LazyBody, MultipartForm, Result, StreamingResponse,
};

use crate::chain::{Api, BodyError, Endpoint, MAX_REPLY};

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
        let body = Body {
            response,
            endpoint: endpoint.clone(),
            length: 0,
        };
        let pieces = stream::try_unfold(body, Body::next_piece);
        let mut response: StreamingResponse = Response::new(Box::pin(pieces));
        *response.status_mut() = status;
        *response.headers_mut() = headers;
        Ok(response)
    }
}

/// A reply's body, and how many bytes of it have been read.
struct Body {
    response: reqwest::Response,
    endpoint: Endpoint,
    length: usize,
}

impl Body {
    async fn next_piece(mut self) -> Result<Option<(Bytes, Self)>> {
        let piece = match self.response.chunk().await {
            Ok(Some(piece)) => piece,
            Ok(None) => return Ok(None),
            Err(error) => {
                let cause = self.endpoint.explain(error);
                return Err(failure(format!("its reply broke off: {cause}")));
            }
        };
        self.length += piece.len();
        if self.length > MAX_REPLY {
            return Err(failure(BodyError::TOO_LARGE));
        }
        Ok(Some((piece, self)))
    }
}
