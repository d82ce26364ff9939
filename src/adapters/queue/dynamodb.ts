import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import {
  type AttributeValue,
  BatchWriteItemCommand,
  DeleteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  paginateQuery,
  type QueryCommandOutput,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb';
import { chunks, inParallel } from '../../model/parallel.ts';
import type { Item, Queue } from '../../model/ports/queue.ts';
import { nameOf, rethrow } from '../aws-faults.ts';

type Attributes = Record<string, AttributeValue>;

/** An item may hold 400 KB. Only a delivery of very many parts comes near that, and it packs well. */
const PACKED_FROM = 100_000;
const WRITES_IN_A_REQUEST = 25;
const NEVER = Number.MAX_SAFE_INTEGER;

const keyOf = (list: string, key: string): Attributes => ({ pk: { S: list }, sk: { S: key } });
const lockKey = (lock: string): Attributes => keyOf(`lock:${lock}`, 'lock');

function stored(value: unknown): Attributes {
  const json = JSON.stringify(value);
  return json.length < PACKED_FROM ? { json: { S: json } } : { gzip: { B: gzipSync(json) } };
}

function itemOf<Value>({ sk, json, gzip }: Attributes): Item<Value> {
  return { key: sk?.S ?? '', value: JSON.parse(gzip?.B ? gunzipSync(gzip.B).toString() : (json?.S ?? '')) as Value };
}

function refused(error: unknown): false {
  return nameOf(error) === 'ConditionalCheckFailedException' ? false : rethrow(error);
}

/** A queue in a DynamoDB table with the string keys `pk` and `sk`. Locks are conditional writes. */
export function dynamoQueue(client: DynamoDBClient, TableName: string): Queue {
  async function write(requests: WriteRequest[]): Promise<void> {
    await inParallel(chunks(requests, WRITES_IN_A_REQUEST), 4, async (chunk) => {
      for (let left = chunk, tries = 0; left.length > 0; tries++) {
        if (tries > 0) await sleep(Math.random() * Math.min(2000, 50 * 2 ** tries));
        const command = new BatchWriteItemCommand({ RequestItems: { [TableName]: left } });
        left = (await client.send(command).catch(rethrow)).UnprocessedItems?.[TableName] ?? [];
      }
    });
  }

  async function* pages(list: string, Select?: 'COUNT', pageSize?: number): AsyncGenerator<QueryCommandOutput> {
    const where = { KeyConditionExpression: 'pk = :list', ExpressionAttributeValues: { ':list': { S: list } } };
    try {
      yield* paginateQuery({ client, pageSize }, { TableName, ConsistentRead: true, Select, ...where });
    } catch (error) {
      rethrow(error);
    }
  }

  return {
    // DynamoDB refuses a request that names a key twice.
    add: (list, items) =>
      write(
        [...new Map(items.map(({ key, value }) => [key, value]))].map(([key, value]) => ({
          PutRequest: { Item: { ...keyOf(list, key), ...stored(value) } },
        })),
      ),
    remove: (list, keys) => write([...new Set(keys)].map((key) => ({ DeleteRequest: { Key: keyOf(list, key) } }))),
    async first<Value>(list: string, limit?: number) {
      const items: Item<Value>[] = [];
      for await (const { Items = [] } of pages(list, undefined, limit)) {
        items.push(...Items.map(itemOf<Value>));
        if (limit !== undefined && items.length >= limit) break;
      }
      return items.slice(0, limit);
    },
    async count(list) {
      let total = 0;
      for await (const { Count = 0 } of pages(list, 'COUNT')) total += Count;
      return total;
    },
    claim(lock, holder, seconds) {
      const until = seconds === undefined ? NEVER : Date.now() + seconds * 1000;
      const put = new PutItemCommand({
        TableName,
        Item: { ...lockKey(lock), holder: { S: holder }, expires: { N: String(until) } },
        ConditionExpression: 'attribute_not_exists(pk) OR holder = :holder OR expires <= :now',
        ExpressionAttributeValues: { ':holder': { S: holder }, ':now': { N: String(Date.now()) } },
      });
      return client.send(put).then(() => true, refused);
    },
    async holder(lock) {
      const get = new GetItemCommand({ TableName, Key: lockKey(lock), ConsistentRead: true });
      const { Item } = await client.send(get).catch(rethrow);
      return Number(Item?.expires?.N) > Date.now() ? Item?.holder?.S : undefined;
    },
    async release(lock, holder) {
      const mine = { ConditionExpression: 'holder = :holder', ExpressionAttributeValues: { ':holder': { S: holder } } };
      await client.send(new DeleteItemCommand({ TableName, Key: lockKey(lock), ...mine })).catch(refused);
    },
  };
}
