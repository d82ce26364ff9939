create table ref.countries (
  code varchar(2) not null primary key comment 'As in ISO 3166.',
  name varchar(60),
  vat_rate number(4,1) default 0
) comment = 'The countries that the shop ships to.';
