import { warehouseContract } from '../contract/warehouse.ts';
import { liveWarehouse, upload } from './deployment.ts';

warehouseContract(async () => ({
  warehouse: liveWarehouse(),
  put: (key, body) => upload('DRIFTLINE_LIVE_WORK_BUCKET', key, body),
}));
