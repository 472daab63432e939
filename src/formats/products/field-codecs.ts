// The pieces from which the stored form of products is built.
import type { GpsTime } from "../../gnss/time.ts";
import type { ByteReader, ByteWriter } from "../io/bytes.ts";

/** How one kind of value is stored. Reading checks it, since products also arrive over the network. */
export interface Codec<Value> {
  write(out: ByteWriter, value: Value): unknown;
  read(input: ByteReader): Value;
}

export function checked<Value>(codec: Codec<Value>, faultOf: (value: Value) => string | null | false): Codec<Value> {
  return {
    write: codec.write,
    read(input) {
      const value = codec.read(input);
      const fault = faultOf(value);
      if (fault) throw input.damaged(fault);
      return value;
    },
  };
}

/** The fields, in the order given. That order is the stored format. */
export function record<Value>(fields: { [Key in keyof Value]-?: Codec<Value[Key]> }): Codec<Value> {
  const keys = Object.keys(fields) as (keyof Value)[];
  const blank = Object.fromEntries(keys.map((key) => [key, null])) as Value;
  return {
    write(out, value) {
      for (const key of keys) fields[key].write(out, value[key]);
    },
    read(input) {
      const value = { ...blank };
      for (const key of keys) value[key] = fields[key].read(input);
      return value;
    },
  };
}

export function list<Item>(item: Codec<Item>, leastBytes = 8): Codec<readonly Item[]> {
  return {
    write(out, items) {
      out.varint(items.length);
      for (const each of items) item.write(out, each);
    },
    read: (input) => Array.from({ length: input.count(leastBytes) }, () => item.read(input)),
  };
}

/** One byte: the index among the choices. */
export function oneOf<const Value>(...choices: Value[]): Codec<Value> {
  return checked<Value>(
    { write: (out, value) => out.u8(choices.indexOf(value)), read: (input) => choices[input.u8()] },
    (value) => value === undefined && "a choice is not known",
  );
}

const double: Codec<number> = { write: (out, value) => out.f64(value), read: (input) => input.f64() };
export const between = (least: number, most: number): Codec<number> =>
  checked(double, (value) => !(value >= least && value <= most) && `${value} is out of range`);
export const number = between(-1e12, 1e12);
export const time = number as Codec<number> as Codec<GpsTime>;
export const count: Codec<number> = { write: (out, value) => out.varint(value), read: (input) => input.varint() };

export function nullable<Value>(codec: Codec<Value>): Codec<Value | null> {
  return {
    write: (out, value) => (value === null ? out.u8(0) : codec.write(out.u8(1), value)),
    read: (input) => (input.u8() ? codec.read(input) : null),
  };
}

export function tuple<Value extends readonly number[]>(length: Value["length"]): Codec<Value> {
  return checked(list(number), (values) => values.length !== length && "a set has the wrong length") as Codec<Value>;
}

/** Three ASCII characters. */
export const code = (pattern: RegExp): Codec<string> =>
  checked<string>(
    {
      write: (out, text) => out.u8(text.charCodeAt(0)).u8(text.charCodeAt(1)).u8(text.charCodeAt(2)),
      read: (input) => String.fromCharCode(input.u8(), input.u8(), input.u8()),
    },
    (text) => !pattern.test(text) && "a satellite or signal is misnamed",
  );

export const floats = checked<Float32Array>(
  {
    write(out, values) {
      out.varint(values.length);
      for (const value of values) out.f32(value);
    },
    read: (input) => new Float32Array(input.count(4)).map(() => input.f32()),
  },
  (values) => values.some((value) => Math.abs(value) > 1e6) && "a map value is out of range",
);
