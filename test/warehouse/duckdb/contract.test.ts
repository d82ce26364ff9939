import { warehouseContract } from '../../contract/warehouse.ts';
import { openLaptop } from './laptop.ts';

warehouseContract(openLaptop);
