"""What competent lenders export: varied, with no trap laid on purpose."""

from .sheets import Book

BOOKS = [
    Book(
        "los_funded_report.csv",
        "retail",
        (2023, 2024),
        """Loan Number={id}|Loan Officer={officer}
        Funds Released Date={date}|Loan Type={program:words}|Loan Purpose={purpose:los}
        Occupancy (P/S/I)={occ:los}|Subject Property Type={prop:words}
        Subject Property # Units={units}
        Subject Property State={state}|Total Loan Amount={amount:,.2f}|Note Rate={rate:.3f}
        LTV={ltv:.3f}|Combined LTV={cltv:.3f}|Top Ratio={front:.3f}|Bottom Ratio={dti:.3f}
        Credit Score for Decision Making={score}|Loan Program={product:sofr}
        Lien Position={lien:FirstLien/SecondLien}""",
        encoding="utf-8-sig",
    ),
    Book(
        "core_trial_balance.csv",
        "bank",
        (2012, 2025),
        """ACCTNO={id:010}|BR={branch:03}
        TYPE DESC={product:core}|ORG DATE={date:%m/%d/%y}|ORG AMT={amount:.2f}|CUR BAL={balance}
        RATE={rate:.4f}|MAT DATE={maturity:%m/%d/%y}|PURP={purpose:short}|OCC={occ:short}
        COLL DESC={prop:short}|LIEN={lien:1/2}|CR SCORE={score?0}|ORIG LTV={ltv}|D/I={dti}
        ST={state}
        """,
        title="LN-4410 REAL ESTATE TRIAL BALANCE\nAS OF 12/31/25",
        total=True,
    ),
    Book(
        "bulk_bid_tape.xlsx",
        "agency",
        (2025, 2025),
        """Seller Loan ID={id}|Product={product:sofr}
        Loan Amt=${amount}|Note Rate={rate}%|Term={term}|FICO={score}|LTV={ltv}%|CLTV={cltv}%
        DTI={dti}%|Purpose={purpose:words}|Occupancy={occ:words}|Prop Type={prop:short}
        Units={units}
        State={state}|Zip={zip}|Escrows=Y|AUS={mi:DU~LPA/DU}|Note Date={date}|Bid Px={bid}""",
    ),
    Book(
        "servicing_master.csv",
        "retail",
        (2014, 2025),
        """LN_NO={id:010}|INV_CD={branch:03}
        LO_TYPE={program:CONV/FHA/VA/RHS}|NOTE_DT={date:%Y%m%d}|ORIG_MTG_AMT={amount}
        FIRST_PRIN_BAL={balance}|ANN_INT_RT={rate:frac}|LN_TERM={term}|ARM_IND={arm:Y/N}
        ARM_1ST_CHG_DT={first_change:%Y%m%d}|ORIG_LTV_RATIO={ltv:frac}|ORIG_CR_SCORE={score}
        DTI_RATIO={dti:frac}|OCC_CD={occ:O/S/I}|PURP_CD={purpose:P/R/C}|PROP_TYP={prop:short}
        PROP_ST={state}|T_AND_I={escrow}|DLQ_DAYS={late:0/30/60/90}""",
        sep="\t",
    ),
    Book(
        "warehouse_collateral.xlsx",
        "retail",
        (2025, 2025),
        """Collateral ID=WH-{id}
        Advance Date={date}|Note Amount=${amount}|Advance Rate=98%|Coupon={rate}
        Sublimit={program:Agency/Govt/Govt/Govt}|Wet/Dry={mi:Dry~Wet/Dry}|Takeout Price={bid}
        FICO={score}|LTV={ltv}|CLTV={cltv}|DTI={dti}|Lien={lien:1st/2nd}|Occ={occ:short}
        Purpose={purpose:short}|Property={prop:short}|St={state}|Product={product:code}""",
        title="Pledged Collateral Detail\nAll advances, 2025",
        total=True,
    ),
    Book(
        "dw_fact_origination.csv",
        "retail",
        (2018, 2024),
        """loan_key={id}
        funded_ts={date:%Y-%m-%d} 00:00:00.000|original_principal_amt={amount:.4f}
        borrower_credit_score={s1?NULL}|coborrower_credit_score={s2?NULL}|ltv_pct={ltv}
        cltv_pct={cltv}|back_end_dti_pct={dti?NULL}|loan_purpose_desc={purpose:words}
        occupancy_desc={occ:words}|property_type_desc={prop:words}|lien_priority={lien:1/2}
        is_arm={arm:true/false}|arm_initial_fixed_months={fixed?NULL}|state_cd={state}
        mortgage_type={program:words}|etl_batch_id=7741|is_current_row=true""",
    ),
    Book(
        "closings_log.xlsx",
        "bank",
        (2021, 2024),
        """File #={id}|Closed={date}|Address={street}
        LO={officer}|Amount=${amount}|Rate={rate}%|Program={product:hand}|Score={score?no score}
        Purch/Refi={purpose:Purchase~purchase~Purch/Refi~refi/Cash out~C-O refi}|LTV={ltv:.0f}%
        DTI={dti:.0f}%|Owner Occ?={occ:Yes~yes~Y/2nd home/No~rental}|State={state}
        Notes={mi:PMI~PMI ordered/~~~~file imaged~rush}""",
        title="Mortgage closings",
    ),
    Book(
        "hmda_lar_working.csv",
        "retail",
        (2022, 2022),
        """
        Universal Loan Identifier=EXAMPLE{id:016}
        Application Date={applied:%Y%m%d}|Loan Type={program:1/2/3/4}|Loan Purpose={purpose:1/31/32}
        Construction Method={prop:1/1/1/1/2}|Occupancy Type={occ:1/2/3}|Loan Amount={amount}
        Action Taken=1|Action Taken Date={date:%Y%m%d}|State={state}|Lien Status={lien:1/2}
        Credit Score of Applicant={s1?8888}|Credit Score of Co-Applicant={s2?9999}
        Debt-to-Income Ratio={dti?NA}|Combined Loan-to-Value Ratio={cltv}|Loan Term={term}
        Introductory Rate Period={fixed?NA}|Balloon Payment={balloon:1/2}|Total Units={units}
        Interest-Only Payments={io:1/2}|Negative Amortization=2|Prepayment Penalty Term=NA""",
    ),
    Book(
        "alt_a_pool.xlsx",
        "alt_a",
        (2005, 2006),
        """LOANID={id}|ORIGDATE={date}|OBAL={amount}
        GROSSRATE={rate}|PRODUCT={product:words}|MARGIN={margin}|IOTERM={io}|NEGAM={negam:Y/N}
        PPTERM={ppp}|DOCTYPE={doc:FULL/SIVA~SISA/NINA}|FICO={score}|OLTV={ltv}|COMBLTV={cltv}
        BACKRATIO={dti}|OCCUP={occ:Owner/Second/Investor}|PURPOSE={purpose:short}
        PROPTYPE={prop:short}|LIEN={lien:1/2}|STATE={state}""",
    ),
    Book(
        "subprime_settlement.csv",
        "subprime",
        (2004, 2006),
        """Loan #={id}|Fund Date={date}
        Orig Bal=${amount:,.2f}|Rate={rate}%|Loan Program={product:words}|Prepay={ppp:Yes/No}
        Prepay Months={ppp}|Doc Level={doc:words}|Mid Score={score}|LTV={ltv}|CLTV={cltv}
        Debt Ratio={dti}|Occupancy={occ:Owner Occupied/Second Home/Non-Owner Occupied}
        Purpose={purpose:Purchase/Refi - No Cash/Refi - Cash Out}|Property={prop:words}
        Lien={lien:First/Second}|State={state}|Source={channel:RTL/WHL/COR}""",
        encoding="cp1252",
    ),
    Book(
        "member_mortgages.csv",
        "union",
        (2016, 2025),
        """Account={id:010}|Loan ID=00{branch:02}
        Description={product:core}|Open Date={date}|Original Balance={amount:.2f}|Balance={balance}
        Interest Rate={rate:.3f}|Payment={payment}|Credit Score={score}|Collateral Value={value}
        Debt Ratio={dti:.1f}|Purpose={purpose:PURCHASE/REFINANCE/REFI CASH OUT}
        Occupancy={occ:PRIMARY/VACATION/RENTAL}|State={state}|Days Delq={late:0/34/66/121}""",
    ),
    Book(
        "delivery_extract.csv",
        "agency",
        (2020, 2022),
        """SellerLoanIdentifier={id}
        NoteDate={date:%Y-%m-%d}|NoteAmount={amount}|NoteRatePercent={rate}
        LTVRatioPercent={ltv:.0f}
        CombinedLTVRatioPercent={cltv:.0f}|LoanLevelCreditScoreValue={score}|StateCode={state}
        TotalMonthlyIncomeAmount={income}|TotalLiabilitiesMonthlyPaymentAmount={debts}
        LoanPurposeType={purpose:Purchase/Refinance/Refinance}|FinancedUnitCount={units}
        PropertyUsageType={occ:PrimaryResidence/SecondHome/Investment}|LienPriorityType=FirstLien
        ConstructionMethodType={prop:SiteBuilt/SiteBuilt/SiteBuilt/SiteBuilt/Manufactured}
        LoanAmortizationType={arm:AdjustableRate/Fixed}|InterestOnlyIndicator=false
        InitialFixedPeriodEffectiveMonthsCount={fixed}""",
    ),
    Book(
        "msr_offering.xlsx",
        "govt",
        (2019, 2023),
        """Loan={id}|Investor=GNMA II
        Type={program:words}|Orig Date={date}|First Pay={first_pay}|Orig Bal={amount}|UPB={balance}
        Rate={rate:frac}|Net Svc Fee=0.0044|P&I={payment}|T&I={escrow}|Orig FICO={score}
        Orig LTV={ltv:frac}|DTI={dti:frac}|Purp={purpose:P/R/C}|Occ={occ:P/S/I}|Prop={prop:short}
        ST={state}|Status={late:Current/30/60/90+}""",
    ),
    Book(
        "private_bank_book.xlsx",
        "jumbo",
        (2015, 2024),
        """Facility No.={id}|Banker={officer}
        Booking Date={date}|Commitment=${amount}|Outstanding=${balance}|Structure={product:words}
        IO Period (mos)={io}|Qualifying FICO={score}|LTV at Origination={ltv}%
        CLTV at Origination={cltv}%|Total DTI={dti}%|Use of Property={occ:words}
        Transaction={purpose:words}|Collateral={prop:words}|Collateral State={state}""",
    ),
    Book(
        "non_qm_tape.csv",
        "non_qm",
        (2021, 2025),
        """Loan ID=NQ{id}|Origination Date={date}
        Original Loan Amount={amount}|Amortization Type={arm:ARM/Fixed}|Initial Fixed Period={fixed}
        Interest Only Flag={io:Y/N}|Income Doc Type={doc:Full Doc/12 Mo Bank Stmt~Stated/No Ratio}
        Original FICO={score}|Original LTV={ltv}|Original CLTV={cltv}|Qualifying DTI={dti}
        Occupancy={occ:words}|Loan Purpose={purpose:words}|Property Type={prop:words}|State={state}
        QM Status=Non-QM|Reserves (mos)={branch}|Lien={lien:1/2}""",
    ),
    Book(
        "first_home_program.xlsx",
        "agency_dpa",
        (2019, 2024),
        """Reservation No={id}
        Closing Date={date}|Insurer={program:PMI/FHA/VA/RD}|First Mortgage Amount=${amount}
        DPA Amount=${sub}|Purchase Price=${price}|1st Mtg LTV={ltv}%|CLTV={cltv}%
        Credit Score={score}
        Housing Ratio={front}%|Total Debt Ratio={dti}%|Household Income=${annual}|State={state}
        Housing Type={prop:words}""",
        {"piggy": 0.7},
        title="First Home Program: loans purchased",
    ),
    Book(
        "lock_desk.csv",
        "retail",
        (2024, 2025),
        """LoanNum={id}|LockDate={applied}|FundDate={date}
        Stage=Funded|ProductName={program:Conf/FHA/VA/USDA} {product:sofr}|BaseLoanAmt={amount}
        Rate={rate}|BuyPrice={bid}|LockDays=60|RepFICO={score}|LTV={ltv}|CLTV={cltv}|DTI={dti}
        LoanPurpose={purpose:Purchase/RefiRateTerm/RefiCashout}|Occupancy={occ:los}
        PropertyType={prop:SingleFamily/Condo/PUD/TwoToFourUnit/Manufactured}|PropState={state}""",
    ),
    Book(
        "fhlb_pledge.csv",
        "bank",
        (2013, 2025),
        """Member Loan Number={id}|Street={street}
        State={state}|Zip={zip}|Note Date={date}|Original Amount={amount}|Unpaid Balance={balance}
        Original Appraised Value={value}|Rate Type={arm:A/F}|Months to First Reset={fixed?0}
        Balloon={balloon:Y/N}|Prepayment Penalty={ppp:Y/N}|FICO={score}|Debt to Income={dti}
        Owner Occupied={occ:Y/N/N}|Purpose={purpose:Purchase/Refinance/Refinance}""",
        sep="|",
    ),
    Book(
        "qc_population.xlsx",
        "retail",
        (2024, 2024),
        """Loan No.={id}|Closing Dt={date}
        Underwriter={officer}|Channel={channel:Retail/Wholesale/Correspondent}|Loan Amt={amount}
        Mtg Type={program:words}|B1 Mid Score={s1}|B2 Mid Score={s2}|LTV / %={ltv}|CLTV / %={cltv}
        Front Ratio={front}|Back Ratio={dti}|Trans Type={purpose:words}|Occ Type={occ:words}
        Prop Type={prop:short}|Lien Pos={lien:1/2}|Amort={product:words}|Prop St={state}""",
    ),
    Book(
        "cecl_input.csv",
        "bank",
        (2011, 2025),
        """InstrumentID={id}|AsOfDate={as_of:%Y-%m-%d}
        Segment={lien:1-4 Family First Lien/1-4 Family Junior Lien}|OriginationDate={date:%Y-%m-%d}
        OriginalBalance={amount}|AmortizedCost={balance}|CouponRate={rate:frac}|RiskRating=Pass
        ProductDesc={product:words}|OriginalCreditScore={score}|OriginalLTV={ltv:frac}
        OriginalDTI={dti:frac}|Purpose={purpose:short}|OwnerOccupied={occ:1/0/0}|State={state}""",
    ),
    Book(
        "midrange_query.csv",
        "bank",
        (2008, 2019),
        """LNNOTE={id}|LNBRCH={branch}
        LNORDT={date:%m%d%Y}|LNORAM={amount:12.2f}|LNRATE={rate:8.4f}|LNPROD={product:code}
        LNPURP={purpose:PUR   /REF   /CSH   }|LNOCC={occ:O/S/N}|LNFICO={score:4?   0}
        LNLTV={ltv:7.2f}
        LNDTI={dti:6.2f?   .00}|LNLIEN={lien:1/2}|LNSTAT=A|LNPRST={state}""",
    ),
    Book(
        "broker_production.xlsx",
        "retail",
        (2021, 2023),
        """Loan #={id}|Funded={date}
        Subject Address={street}, {state} {zip}|Loan Amount=${amount}|Sales Price=${price}
        Appraised=${appraisal}|LTV={ltv:.1f}|Fico={score}|Ratios={front:.0f}/{dti:.0f}
        Loan={program:Conv/FHA/VA/USDA} {product:hand}|Purpose={purpose:Purchase/R&T/Cash Out}
        Occ.={occ:Primary/2nd Home/Inv}|Comp (bps)=225|LO={officer}""",
        total=True,
    ),
    Book(
        "correspondent_purchases.csv",
        "retail",
        (2017, 2019),
        """SELLER_ID=S{branch:03}
        LOAN_NBR={id}|NOTE_DATE={date:%d-%b-%y}|NOTE_AMT={amount}|PURCHASE_PRICE_PCT={bid}
        PROD_CD={product:code}|AGENCY={program:FNMA~FHLMC/GNMA/GNMA/GNMA}|DECISION_SCORE={score}
        LTV={ltv}|TLTV={cltv}|TOT_EXP_RATIO={dti}|HSG_EXP_RATIO={front}|LOAN_PURP={purpose:P/N/C}
        OCC_STAT={occ:P/S/I}|PROP_TYPE={prop:gse}|NUM_UNITS={units}|PROP_STATE={state}""",
    ),
    Book(
        "due_diligence_final.xlsx",
        "alt_a",
        (2004, 2007),
        """Loan Number={id}|Note Date={date}
        Original Balance={amount}|Final Credit Grade={mi:A~B/A~A~B~C}|Representative Score={score}
        Original LTV={ltv}%|Original CLTV={cltv}%|Total Debt Ratio={dti}%|Documentation={doc:words}
        Rate Type={arm:Adjustable/Fixed}|First Rate Change Date={first_change}|State={state}
        Interest Only?={io:Yes/No}|Balloon?={balloon:Yes/No}|Neg Am?={negam:Yes/No}
        Prepayment Penalty?={ppp:Yes/No}|Purpose={purpose:words}|Occupancy={occ:words}
        Property Type={prop:words}|Lien Position={lien:1/2}""",
    ),
    Book(
        "crm_closed_loans.csv",
        "retail",
        (2022, 2025),
        """Id=a0X{id:012}|Stage__c=Closed Won
        Close_Date__c={date:%Y-%m-%d}|Loan_Amount__c={amount:.1f}|Loan_Type__c={program:words}
        Loan_Purpose__c={purpose:words}|Occupancy__c={occ:words}|Property_Type__c={prop:words}
        Credit_Score__c={score:.1f}|LTV__c={ltv}|DTI__c={dti}|Product__c={product:words}
        Lead_Score__c={branch}|Property_State__c={state}|IsDeleted=false""",
    ),
    Book(
        "board_report.xlsx",
        "union",
        (2025, 2025),
        """Loan={id}|Date Funded={date}
        Type of Loan={product:words}|Reason={purpose:Home Purchase/Refinance/Refinance w Cash Out}
        Amount Financed=${amount}|APR={rate}%|Beacon={score}|Loan to Value={ltv:.0f}%
        Debt to Income={dti:.0f}%|Residence={occ:Primary/Secondary/Rental}|Position={lien:1st/2nd}
        Policy Exception={mi:No~No~Yes/No}|Approved By={officer}""",
        total=True,
        title="Real Estate Loans Granted\nReport to the Board\nYear ended December 31, 2025",
    ),
    Book(
        "subservicer_boarding.csv",
        "agency",
        (2022, 2024),
        """Prior Servicer Loan No={id}
        Closing Date={date}|First Due Date={first_pay}|Maturity Date={maturity}|Orig Prin={amount}
        Curr Prin={balance}|Int Rate={rate}|ARM Plan={product:sofr}|PMI Flag={mi:Y/N}|Orig LTV={ltv}
        Orig CLTV={cltv}|Borr FICO={s1}|Co-Borr FICO={s2}|Back End Ratio={dti}|Prop State={state}
        Mail State={state}|Occupancy Code={occ:1 - Primary/2 - Second Home/3 - Investment}
        Purpose Code={purpose:1 - Purchase/2 - Refinance/3 - Cash Out}|Prop Desc={prop:words}""",
    ),
    Book(
        "analyst_pull.csv",
        "bank",
        (2004, 2012),
        """loan.id={id}|orig.year={date:%Y}
        orig.upb={amount}|fico={score?NA}|ltv={ltv}|cltv={cltv}|dti={dti?NA}|state={state}
        purpose={purpose:purchase/refi/cashout}|occ={occ:owner/second/investor}|lien={lien:1/2}
        prop={prop:sf/condo/pud/2-4unit/mh}|arm={arm:TRUE/FALSE}|teaser.months={fixed?NA}
        balloon={balloon:TRUE/FALSE}|ppp={ppp:TRUE/FALSE}|low.doc={doc:FALSE/TRUE/TRUE}
        ever90={late:0/0/0/1}""",
        {"doc": (85, 13, 2)},
    ),
    Book(
        "mi_certificates.csv",
        "agency",
        (2018, 2023),
        """Lender Loan #={id}|Loan Close Date={date}
        MI Coverage %={mi:25~30/0}|Original Loan Amt=${amount:,}|Original Value=${value:,}
        Base LTV={ltv}%|Loan Rep Score={score}|DTI %={dti}|Loan Purpose={purpose:words}
        Occupancy Status={occ:words}|Property Type={prop:words}|Property State={state}
        Payment Type={product:words}""",
    ),
    Book(
        "exam_request.xlsx",
        "bank",
        (2016, 2025),
        """Note Number={id}|Origination Date={date}
        Original Amount={amount}|Current Balance={balance}|Interest Rate={rate}|Lien={lien:1/2}
        Fixed/Variable={arm:V/F}|Initial Fixed Term (Months)={fixed}|Term (Months)={term}
        Amortization (Months)={amort}|Balloon Flag={balloon:Y/N}|Credit Score at Origination={score}
        LTV={ltv}|CLTV={cltv}|Gross Monthly Income={income}|Total Monthly Debt={debts}|State={state}
        Purpose={purpose:P/R/C}|Occupancy={occ:P/S/I}|Collateral Type={prop:words}""",
        key="Purpose|P Purchase|R Refinance|C Cash out\nOccupancy|P Primary|S Second|I Investor",
    ),
]
