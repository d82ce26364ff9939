import { warehouseContract } from '../../contract/warehouse.ts';
import { newAccount } from './account.ts';

warehouseContract(async () => {
  const { open, put } = await newAccount();
  return { warehouse: open(), put };
});
