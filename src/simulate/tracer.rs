//! Records the tree of calls that a transaction makes.

use alloy::primitives::{Address, B256, Bytes, Log, Signature, U256};
use revm::Inspector;
use revm::bytecode::opcode::KECCAK256;
use revm::context::ContextTr;
use revm::interpreter::interpreter_types::{Jumps, MemoryTr, RuntimeFlag};
use revm::interpreter::{
    CallInputs, CallOutcome, CreateInputs, CreateOutcome, Gas, InstructionResult, Interpreter,
    InterpreterResult,
};

use super::fork::Meter;
use super::rules::Rules;
use crate::types::Call;

const ECRECOVER: Address = Address::with_last_byte(1);
const ECRECOVER_GAS: u64 = 3000;
const MAX_KEYS: usize = 64;
const MAX_OUTPUT: usize = 512;
/// What a frame costs in memory beside its input.
const FRAME_SIZE: usize = 1024;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FrameKind {
    #[default]
    Call,
    /// It can change nothing.
    Static,
    /// It runs this other contract's code as its own.
    Delegate(Address),
    Create,
    SelfDestruct,
}

#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub depth: usize,
    pub kind: FrameKind,
    pub from: Address,
    /// The account whose storage and balance it works on.
    pub to: Address,
    pub value: U256,
    pub input: Bytes,
    /// Its start only.
    pub output: Bytes,
    pub gas_used: u64,
    pub failed: bool,
    /// It failed, or a call around it did.
    pub undone: bool,
    pub logs: Vec<Log>,
    /// Addresses that it hashed, as a mapping does with its keys. They show whose balance or
    /// allowance a token touched, whatever its events say.
    pub keys: Vec<Address>,
}

impl Frame {
    pub fn call(&self) -> Call {
        Call {
            to: self.to,
            value: self.value,
            data: self.input.clone(),
        }
    }

    /// Whether anything that it did can have lasted.
    pub fn counts(&self) -> bool {
        !self.undone && self.kind != FrameKind::Static
    }
}

/// A signature that the fork takes for the owner's, so that an operation runs before anything real is signed.
#[derive(Clone, Copy, Debug)]
pub struct StandIn {
    pub signature: Signature,
    pub owner: Address,
}

impl StandIn {
    /// What `ecrecover` answers, if this is the signature that it was given.
    fn recover(&self, input: &[u8]) -> Option<Bytes> {
        (input.get(64..128) == self.signature.as_bytes().get(..64))
            .then(|| self.owner.into_word().into())
    }
}

pub struct Tracer<'a> {
    stand_in: Option<StandIn>,
    rules: &'a Rules,
    meter: &'a Meter,
    pub frames: Vec<Frame>,
    /// Where each running call is in `frames`. `None` once the meter has run out.
    open: Vec<Option<usize>>,
    pub foreign_precompile: Option<Address>,
}

impl<'a> Tracer<'a> {
    pub fn new(rules: &'a Rules, meter: &'a Meter, stand_in: Option<StandIn>) -> Self {
        Self {
            stand_in,
            rules,
            meter,
            frames: Vec::new(),
            open: Vec::new(),
            foreign_precompile: None,
        }
    }

    fn enter(&mut self, input_length: usize, frame: impl FnOnce() -> Frame) {
        let fits = self.meter.hold(FRAME_SIZE + input_length);
        self.open.push(fits.then_some(self.frames.len()));
        self.frames.extend(fits.then(|| Frame {
            depth: self.open.len() - 1,
            ..frame()
        }));
    }

    fn running(&mut self) -> Option<&mut Frame> {
        self.frames.get_mut((*self.open.last()?)?)
    }

    fn leave(&mut self, result: &InterpreterResult) {
        if let Some(frame) = self.running() {
            frame.output =
                Bytes::copy_from_slice(&result.output[..result.output.len().min(MAX_OUTPUT)]);
            frame.gas_used = result.gas.limit().saturating_sub(result.gas.remaining());
            frame.failed = !result.is_ok();
        }
        if let Some(start) = self.open.pop().flatten().filter(|_| !result.is_ok()) {
            self.frames
                .iter_mut()
                .skip(start)
                .for_each(|frame| frame.undone = true);
        }
    }
}

impl<C: ContextTr> Inspector<C> for Tracer<'_> {
    fn call(&mut self, context: &mut C, inputs: &mut CallInputs) -> Option<CallOutcome> {
        if self.rules.is_foreign_precompile(inputs.bytecode_address) {
            self.foreign_precompile = Some(inputs.bytecode_address);
        }
        let kind = match inputs.scheme.is_delegate_call() || inputs.scheme.is_call_code() {
            _ if inputs.is_static => FrameKind::Static,
            true => FrameKind::Delegate(inputs.bytecode_address),
            false => FrameKind::Call,
        };
        self.enter(inputs.input.len(), || Frame {
            kind,
            from: inputs.caller,
            to: inputs.target_address,
            value: inputs.transfer_value().unwrap_or_default(),
            input: inputs.input.bytes(context),
            ..Frame::default()
        });
        let stand_in = self
            .stand_in
            .filter(|_| inputs.bytecode_address == ECRECOVER)?;
        let owner = stand_in.recover(&inputs.input.bytes(context))?;
        let mut gas = Gas::new(inputs.gas_limit);
        gas.record_regular_cost(ECRECOVER_GAS).then(|| {
            let result = InterpreterResult::new(InstructionResult::Return, owner, gas);
            CallOutcome::new(result, inputs.return_memory_offset.clone())
        })
    }

    fn call_end(&mut self, _context: &mut C, _inputs: &CallInputs, outcome: &mut CallOutcome) {
        self.leave(&outcome.result);
    }

    fn create(&mut self, _context: &mut C, inputs: &mut CreateInputs) -> Option<CreateOutcome> {
        self.enter(0, || Frame {
            kind: FrameKind::Create,
            from: inputs.caller(),
            value: inputs.value(),
            ..Frame::default()
        });
        None
    }

    fn create_end(
        &mut self,
        _context: &mut C,
        _inputs: &CreateInputs,
        outcome: &mut CreateOutcome,
    ) {
        if let Some(frame) = self.running() {
            frame.to = outcome.address.unwrap_or_default();
        }
        self.leave(&outcome.result);
    }

    fn selfdestruct(&mut self, contract: Address, target: Address, value: U256) {
        self.enter(0, || Frame {
            kind: FrameKind::SelfDestruct,
            from: contract,
            to: target,
            value,
            ..Frame::default()
        });
        self.open.pop();
    }

    fn log(&mut self, _context: &mut C, log: Log) {
        let fits = self.meter.hold(128 + log.data.data.len());
        if let Some(frame) = self.running().filter(|_| fits) {
            frame.logs.push(log);
        }
    }

    fn step(&mut self, interpreter: &mut Interpreter, _context: &mut C) {
        if interpreter.bytecode.opcode() != KECCAK256 || interpreter.runtime_flag.is_static() {
            return;
        }
        let [.., length, offset] = interpreter.stack.data()[..] else {
            return;
        };
        let offset = usize::try_from(offset)
            .ok()
            .filter(|offset| offset.saturating_add(64) <= interpreter.memory.size());
        let (Some(offset), Some(frame)) =
            (offset.filter(|_| length == U256::from(64)), self.running())
        else {
            return;
        };
        // Solidity puts the key first and Vyper second. Small numbers are slots and ids.
        for word in interpreter
            .memory
            .slice(offset..offset + 64)
            .chunks(32)
            .map(B256::from_slice)
        {
            let key = Address::from_word(word);
            let bits = U256::from_be_bytes(word.0).bit_len();
            if (65..=160).contains(&bits)
                && frame.keys.len() < MAX_KEYS
                && !frame.keys.contains(&key)
            {
                frame.keys.push(key);
            }
        }
    }
}
